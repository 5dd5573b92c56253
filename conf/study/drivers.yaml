defaults:
  - /schema/experiments.studies.drivers.skill.DriverForecasts@_here_
  - _self_

name: drivers
_target_: rhocast.experiments.studies.drivers.skill.DriverForecasts
