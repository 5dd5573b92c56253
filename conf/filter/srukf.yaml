defaults:
  - /schema/assim.filters.srukf.Srukf@_here_
  - _self_

name: srukf
_target_: rhocast.assim.Srukf
