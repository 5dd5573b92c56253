# Isotropic white noise with the RMS of the medium tier.
defaults:
  - medium
  - _self_

radial_m: 0.2645751311064591
cross_m: 0.2645751311064591
along_m: 0.2645751311064591
pink: false
memory_s: 0.0
bias_m: 0.0
gdop: false
