defaults:
  - /schema/experiments.studies.ray2023.error_budget.ErrorBudget@_here_
  - _self_

name: error_budget
_target_: rhocast.experiments.studies.ray2023.error_budget.ErrorBudget
size: ${size}
seed: ${seed}
