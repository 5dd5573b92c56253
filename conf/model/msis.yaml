ap_sigma: 3.0
ap_sigma_fraction: 0.4
ap_memory_hours: 9.0
f107_offset_sfu: 0.0
f107_sigma: 0.15
scale_sigma: 0.2
tilt_sigma: 0.08
memory_hours: 720.0
