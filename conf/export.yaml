defaults:
  - base
  - _self_

run: ???  # a folder that rhocast assimilate wrote
points: ???  # the track: any orbit file, such as prediction.csv, or a table of time,lat_deg,lon_deg,alt_km
frame: ITRF  # of a table of x, y and z; the other formats state their own
scenario: null  # a table of time,f107_sfu,ap, in place of the indices that the run's forecast assumes
out: SW-rhocast.txt  # a file, or - for standard output

hydra:
  sweep:
    dir: ${out}.runs
