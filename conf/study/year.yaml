defaults:
  - /schema/experiments.studies.operation.year.Year@_here_
  - _self_

name: year
_target_: rhocast.experiments.studies.operation.year.Year
ballistic_drift: 0.04  # the filter's, as cycle.ballistic_drift
seed: ${seed}
