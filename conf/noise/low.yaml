# The low tier of Constant et al. (2025, Table 3).
defaults:
  - medium
  - _self_

radial_m: 0.2
cross_m: 0.1
along_m: 0.2
