defaults:
  - /schema/assim.states.reduced.prior.ReducedOrder@_here_
  - _self_

name: rom
_target_: rhocast.assim.ReducedOrder
