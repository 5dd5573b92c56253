defaults:
  - /schema/experiments.studies.real_data.damaged_orbits.DamagedOrbits@_here_
  - _self_

name: damaged_orbits
_target_: rhocast.experiments.studies.real_data.damaged_orbits.DamagedOrbits
orbits: [swarm_a, swarm_b, swarm_a_2018, grace_fo]  # the real orbits to damage
damages:  # the faults to try
  - positions_only
  - steps_1_m
  - steps_10_m
  - steps_100_m
  - linear_10_m
  - quadratic_30_m
  - bad_points
  - missing_hours
  - duty_30_minutes
  - duty_3_hours
  - white_noise
  - coloured_noise
  - all_at_once
seed: ${seed}
