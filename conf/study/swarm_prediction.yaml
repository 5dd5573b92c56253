name: swarm_prediction
every_hours: 24
lead_hours: 24
indices: persistence
trials: 300
seed: 0
