name: density_network
_target_: rhocast.experiments.studies.paul2023.density_network.DensityNetwork
days: 6  # of Swarm A, for training
steps: 3000
seed: ${seed}
