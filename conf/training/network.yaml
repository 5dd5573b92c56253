# @package _global_
model: network
training:
  name: network
  _target_: rhocast.models.atmosphere.network.NetworkTraining
  members: 5
  width: 32  # of each of the two hidden layers
  steps: 3000
  samples: 100000  # at most
  bottom_km: 200.0  # the heights at which a source that covers the globe is sampled
  top_km: 800.0
  seed: 0
