name: year
_target_: rhocast.experiments.studies.operation.year.Year
start: "2024-01-01"
days: 365  # a cycle each
satellites: 10
truth: perturbed  # or jb2008, or gridded NetCDF files
filter: srukf  # or enkf
model: rom  # or msis
ballistic_drift: 0.04  # the filter's, as cycle.ballistic_drift
seed: ${seed}
