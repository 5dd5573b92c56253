name: nasa_conjunctions
hits: 2000
max_trials: 3000000
seed: ${seed}
