name: orbit_noise
_target_: rhocast.experiments.studies.constant2025.orbit_noise.OrbitNoise
tiers: [low, medium, high, white]  # medium and white always run
velocity_m_s: 0.001  # on each axis, in one more run of the medium tier
height_km: 550
truth: perturbed  # or jb2008, or gridded NetCDF files
days: 7  # of the quiet week
seeds: null  # draws of the noise: 16, or 50 with size=paper
size: ${size}
seed: ${seed}
