name: swarm_pairs
_target_: rhocast.experiments.studies.real_data.swarm.SwarmPairs
seed: ${seed}
