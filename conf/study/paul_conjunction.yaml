defaults:
  - /schema/experiments.studies.paul2023.conjunction.PaulConjunction@_here_
  - _self_

name: paul_conjunction
_target_: rhocast.experiments.studies.paul2023.conjunction.PaulConjunction
weathers: [quiet, storm_day_2, storm_day_1, storm_day_0]  # the cases to fly
steps: 3000  # of training
size: ${size}
seed: ${seed}
