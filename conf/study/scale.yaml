defaults:
  - /schema/experiments.studies.fleets.scale.Scale@_here_
  - _self_

name: scale
_target_: rhocast.experiments.studies.fleets.scale.Scale
seed: ${seed}
