defaults:
  - /schema/experiments.studies.real_data.swarm_prediction.SwarmPrediction@_here_
  - _self_

name: swarm_prediction
_target_: rhocast.experiments.studies.real_data.swarm_prediction.SwarmPrediction
