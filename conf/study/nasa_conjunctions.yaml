name: nasa_conjunctions
_target_: rhocast.experiments.studies.real_data.nasa_conjunctions.NasaConjunctions
hits: 2000  # trials stop at this many collisions
max_trials: 3000000  # or here
seed: ${seed}
