name: density_network
days: 6  # of Swarm A, for training
steps: 3000
seed: ${seed}
