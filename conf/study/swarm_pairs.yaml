name: swarm_pairs
seed: ${seed}
