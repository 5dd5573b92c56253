defaults:
  - base
  - _self_

url: https://celestrak.org/SpaceData/SW-All.csv  # or CelesTrak's text file, or GFZ's Kp_ap_Ap_SN_F107
timeout_s: 60  # for the whole download
out: space_weather.csv  # the file to replace; other commands take it as space_weather=

hydra:
  sweep:
    dir: ${out}.runs
