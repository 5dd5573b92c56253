defaults:
  - /schema/assim.filters.enkf.Enkf@_here_
  - _self_

name: enkf
_target_: rhocast.assim.Enkf
