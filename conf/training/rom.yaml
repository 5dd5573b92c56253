# @package _global_
defaults:
  - /schema/models.reduced.settings.Training@training
  - _self_

model: rom  # set by model=
training:
  name: rom
  _target_: rhocast.models.reduced.Training
