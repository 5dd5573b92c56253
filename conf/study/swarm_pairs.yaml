name: swarm_pairs
seed: 0
