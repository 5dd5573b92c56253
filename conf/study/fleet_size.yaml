defaults:
  - /schema/experiments.studies.constant2025.fleet_size.FleetSize@_here_
  - _self_

name: fleet_size
_target_: rhocast.experiments.studies.constant2025.fleet_size.FleetSize
size: ${size}
seed: ${seed}
