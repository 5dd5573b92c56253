# @package _global_
defaults:
  - /schema/models.atmosphere.network.training.NetworkTraining@training
  - _self_

model: network  # set by model=
training:
  name: network
  _target_: rhocast.models.atmosphere.network.NetworkTraining
