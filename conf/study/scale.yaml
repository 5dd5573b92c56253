name: scale
_target_: rhocast.experiments.studies.fleets.scale.Scale
satellites: [100, 1000, 10000]
filter: srukf  # or enkf
model: rom  # or msis
period: storm  # or quiet
truth: perturbed  # or jb2008, or gridded NetCDF files
ballistic_sigma: 0.1  # the relative error of each Cd·A/m
outliers: 0.005  # the share of arcs that are grossly wrong
seed: ${seed}
