name: fleet_size
_target_: rhocast.experiments.studies.constant2025.fleet_size.FleetSize
satellites: [1, 2, 3, 6, 9, 18]
tiers: [low, medium, high]
truth: perturbed  # or jb2008, or gridded NetCDF files
days: null  # about the peak of the storm: 2, or its whole week with size=paper
seeds: null  # draws of the noise: 3, or 8 with size=paper
size: ${size}
seed: ${seed}
