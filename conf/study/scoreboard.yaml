defaults:
  - /schema/experiments.studies.scoreboard.study.Scoreboard@_here_
  - _self_

name: scoreboard
_target_: rhocast.experiments.studies.scoreboard.study.Scoreboard
parts: [forecasts, settings, withheld, unobserved, bands, prediction, element_sets]  # those to run
seed: ${seed}  # deals out the wrong ballistic coefficients
