# @package _global_
# Gondelach and Linares (2020), section 2.2.2. The paper knows each ballistic coefficient to 0.5%:
# give that as ballistic_sigma in the satellites file.
defaults:
  - override /background: msis
  - override /filter: srukf
  - override /model: rom

forecast_indices: observed
forces:
  sun_and_moon: false
  solid_tides: false
  solar_radiation: false
  earth_radiation: false
filter:
  outlier_sigma: .inf
model:
  form: whole
  bias_sigma: 0.0
  tide_sigma: 0.0
cycle:
  lag_hours: 0
  local_sigma: 0.0
  element_sets: orbits
  element_noise: paper
