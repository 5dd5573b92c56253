name: nasa_conjunctions
_target_: rhocast.experiments.studies.real_data.nasa_conjunctions.NasaConjunctions
hits: 2000
max_trials: 3000000
seed: ${seed}
