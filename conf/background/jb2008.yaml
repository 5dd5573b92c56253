defaults:
  - /schema/models.atmosphere.jb2008.Jb2008Background@_here_
  - _self_

name: jb2008
_target_: rhocast.models.atmosphere.Jb2008Background
