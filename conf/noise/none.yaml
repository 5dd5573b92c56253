# Exact orbits.
defaults:
  - medium
  - _self_

radial_m: 0.0
cross_m: 0.0
along_m: 0.0
pink: false
memory_s: 0.0
bias_m: 0.0
gdop: false
