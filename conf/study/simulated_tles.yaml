name: simulated_tles
days: 12
ballistic_sigma: 0.05
seeds: 5
seed: ${seed}
