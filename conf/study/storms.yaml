defaults:
  - /schema/experiments.studies.constant2024.storms.Storms@_here_
  - _self_

name: storms
_target_: rhocast.experiments.studies.constant2024.storms.Storms
