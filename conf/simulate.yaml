defaults:
  - _self_
  - constellation: starlink
  - noise: medium
  - preset: null
  - base

start: "2023-04-23"  # preset=quiet and preset=storm set both ends
end: null  # two days after the start
truth: perturbed  # or jb2008, dtm2000, or gridded NetCDF: a file, a folder, a glob, or a list of them
space_weather: null  # for truth=perturbed or dtm2000: a CelesTrak or GFZ file, in place of the bundled indices
jb2008_indices: null  # for truth=jb2008: a folder with SOLFSMY.TXT and DTCFILE.TXT
interval_s: 30.0  # between positions
spacecraft:
  mass_kg: 260.0  # of each satellite
  area_m2: 13.0  # facing the flow
  drag_coefficient: 2.2  # Cd
  reflectivity: 1.3  # Cr
ballistic_sigma: 0.0  # the relative error of each Cd·A/m in satellites.csv
upsets: []  # as in [{satellite: 3, start_hours: 12, kind: thrust, size: 1}]; the other kind is tumble
product:
  kind: tracked  # or what holds less than the true orbit: coarse, pieces, predicted or sgp4
  degree: 20  # of the gravity field, for coarse
  hours: 12.0  # that one drag term lasts, for pieces
  model: msis  # the producer's atmosphere, for pieces and predicted; or static, with fixed indices; or constant
seed: 0  # of the random numbers
out: simulated  # the folder to write
