# The high tier of Constant et al. (2025, Table 3).
defaults:
  - medium
  - _self_

radial_m: 0.8
cross_m: 0.4
along_m: 1.6
