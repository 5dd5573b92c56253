defaults:
  - /schema/experiments.studies.real_data.tles_2024.Tles2024@_here_
  - _self_

name: tles_2024
_target_: rhocast.experiments.studies.real_data.tles_2024.Tles2024
