# The medium tier of Constant et al. (2025), as its section 3.1 gives it.
defaults:
  - /schema/observations.synthetic.noise.OrbitNoise@_here_
  - _self_
