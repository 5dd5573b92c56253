defaults:
  - /schema/models.atmosphere.learned.model.LearnedMsis@_here_
  - _self_

name: learned
_target_: rhocast.models.atmosphere.LearnedMsis
