name: swarm_prediction
_target_: rhocast.experiments.studies.real_data.swarm_prediction.SwarmPrediction
every_hours: 24
lead_hours: 24
indices: persistence
trials: 300
seed: 0
