defaults:
  - /schema/experiments.studies.real_data.retrieval_methods.RetrievalMethods@_here_
  - _self_

name: retrieval_methods
_target_: rhocast.experiments.studies.real_data.retrieval_methods.RetrievalMethods
seed: ${seed}
