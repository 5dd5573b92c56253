defaults:
  - /schema/experiments.studies.paul2023.density_network.DensityNetwork@_here_
  - _self_

name: density_network
_target_: rhocast.experiments.studies.paul2023.density_network.DensityNetwork
steps: 3000  # of training
seed: ${seed}
