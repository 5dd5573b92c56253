name: retrieval_methods
_target_: rhocast.experiments.studies.real_data.retrieval_methods.RetrievalMethods
days: null  # of each orbit, from its start; by default all
seed: ${seed}
