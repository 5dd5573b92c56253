# @package _global_
# Constant et al. (2025), sections 2.2 and 2.6.1. The paper gives no ensemble size.
# Its flux offset was chosen by hand for April 2023.
defaults:
  - override /background: msis
  - override /filter: enkf
  - override /model: msis

mode: per_satellite
forecast_hours: 0
forecast_indices: observed
retrieval:
  method: edr
  arcs: perigee
filter:
  members: 100
  update: unperturbed
  outlier_sigma: .inf
model:
  ap_sigma: 50.0
  ap_sigma_fraction: 0.0
  ap_memory_hours: 0.0
  f107_offset_sfu: -40.0
  f107_sigma: 0.0
  scale_sigma: 0.0
  tilt_sigma: 0.0
cycle:
  lag_hours: 9
  sliding_window: true
  estimate_ballistic: false
  arc_sigma: 0.0
  local_sigma: 0.0
  fixed_sigma: 0.3
