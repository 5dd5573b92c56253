defaults:
  - base
  - _self_

model: rom
source: msis  # or jb2008, or gridded NetCDF: a file, a folder or a glob
start: null  # gridded files give their own span
end: null
space_weather: null
jb2008_indices: null  # a folder with SOLFSMY.TXT and DTCFILE.TXT, in place of the bundled ones
training:
  modes: 10
  inputs: nonlinear  # or linear, or extended
  top_km: 800.0
  max_lat_deg: 90.0
  correction_modes: 12
  errors: auto  # what the correction takes for the truth: jb2008, perturbed, or the source
  memory_days: 5.0
  samples: null
  probes: null  # 0 reads every node in every hour
  seed: 0
out: model
