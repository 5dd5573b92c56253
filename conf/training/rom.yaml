# @package _global_
model: rom
training:
  name: rom
  _target_: rhocast.models.reduced.Training
  modes: 10
  inputs: nonlinear  # or linear, or extended
  top_km: 800.0
  max_lat_deg: 90.0
  correction_modes: 12
  errors: auto  # what the correction takes for the truth: jb2008, perturbed, or the source
  memory_days: 5.0
  samples: null
  probes: null  # 0 reads every node in every hour
  seed: 0
