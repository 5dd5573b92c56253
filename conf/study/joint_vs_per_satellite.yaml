name: joint_vs_per_satellite
_target_: rhocast.experiments.studies.fleets.joint_vs_per_satellite.JointVsPerSatellite
satellites: 18  # compared with the paper's method
layout: string  # of those: the paper's one track, or shells
pair_sizes: null  # fleets that try every filter and model: [3], or [3, 18, 100] with size=paper
fleet_sizes: null  # fleets that try the default: [3, 18, 100], or [1, 3, 6, 18, 48, 100]
periods: [storm, quiet]
ballistic_sigma: 0.2
tier: medium
truth: perturbed  # or jb2008, or gridded NetCDF files
days: null  # 2, or 7
seeds: null  # 4, or 8
coverage_seeds: null  # for the joint default on fleet_sizes: twice the seeds, or four times
size: ${size}
seed: ${seed}
