defaults:
  - /schema/experiments.studies.real_data.computed_orbits.ComputedOrbits@_here_
  - _self_

name: computed_orbits
_target_: rhocast.experiments.studies.real_data.computed_orbits.ComputedOrbits
products:  # simulated, each for three satellites
  - tracked
  - degree_70
  - degree_36
  - degree_12
  - degree_4
  - sgp4
  - predicted
  - pieces_6_h
  - pieces_12_h
  - pieces_24_h
seed: ${seed}
