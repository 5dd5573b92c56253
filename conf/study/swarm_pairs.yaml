name: swarm_pairs
_target_: rhocast.experiments.studies.swarm.SwarmPairs
seed: ${seed}
