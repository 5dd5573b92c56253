# The medium tier of Constant et al. (2025), as its section 3.1 gives it.
radial_m: 0.2
cross_m: 0.1
along_m: 0.4
pink: true
memory_s: 700.0
bias_m: -0.5
gdop: true
gdop_clock: false
velocities: true
velocity_m_s: 0.0
