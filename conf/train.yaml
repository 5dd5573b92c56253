defaults:
  - base
  # model=rom, network or background picks a file of training/, whose `model` replaces the filter's settings.
  - optional model: rom
  - training: ${model}
  - _self_

source: msis  # or jb2008, dtm2000, perturbed, or gridded NetCDF; for a network or background, measured density or runs
start: null  # files give their own span
end: null  # likewise
space_weather: null  # a CelesTrak or GFZ file, in place of the bundled indices
jb2008_indices: null  # a folder with SOLFSMY.TXT and DTCFILE.TXT, in place of the bundled ones
out: model  # the folder to write
