defaults:
  - /schema/assim.filters.filterpy_ukf.FilterpyUkf@_here_
  - _self_

name: filterpy
_target_: rhocast.assim.FilterpyUkf
