defaults:
  - /schema/assim.states.driver_corrections.prior.MsisCorrections@_here_
  - _self_

name: msis
_target_: rhocast.assim.MsisCorrections
ap_memory_hours: 9.0  # of the correction to ap
f107_offset_sfu: 0.0  # added to F10.7 and its mean before any correction
