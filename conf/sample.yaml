defaults:
  - base
  - _self_
  - background: learned

run: null  # a folder that rhocast assimilate wrote; without one, the background alone
points: ???  # a table of time,lat_deg,lon_deg,alt_km, or any orbit file
frame: ITRF  # of a table of x, y and z; the other formats state their own
space_weather: null  # without a run: a CelesTrak or GFZ file, in place of the bundled indices
drivers: null  # without a run: files of Dst and solar wind, as in docs/drivers.md
out: samples.csv  # a file, or - for standard output

hydra:
  sweep:
    dir: ${out}.runs
