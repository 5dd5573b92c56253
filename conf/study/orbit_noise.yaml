defaults:
  - /schema/experiments.studies.constant2025.orbit_noise.OrbitNoise@_here_
  - _self_

name: orbit_noise
_target_: rhocast.experiments.studies.constant2025.orbit_noise.OrbitNoise
tiers: [low, medium, high, white]  # medium and white always run
size: ${size}
seed: ${seed}
