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
days: 2.0  # of each simulation
noise_m: 0.01  # radial and across track, and twice that along track
seed: ${seed}
