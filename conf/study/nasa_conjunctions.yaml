name: nasa_conjunctions
_target_: rhocast.experiments.studies.nasa_conjunctions.NasaConjunctions
hits: 2000
max_trials: 3000000
seed: ${seed}
