defaults:
  - /schema/experiments.studies.gondelach2020.tles_2002.Tles2002@_here_
  - _self_

name: tles_2002
_target_: rhocast.experiments.studies.gondelach2020.tles_2002.Tles2002
