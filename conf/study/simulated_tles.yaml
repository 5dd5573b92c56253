name: simulated_tles
_target_: rhocast.experiments.studies.gondelach2020.simulated_tles.SimulatedTles
days: 12
ballistic_sigma: 0.05
seeds: 5
seed: ${seed}
