defaults:
  - /schema/experiments.studies.real_data.suborbital.Suborbital@_here_
  - _self_

name: suborbital
_target_: rhocast.experiments.studies.real_data.suborbital.Suborbital
