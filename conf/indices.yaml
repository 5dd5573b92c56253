defaults:
  - base
  - _self_

url: https://celestrak.org/SpaceData/SW-All.csv  # or CelesTrak's text file, or GFZ's Kp_ap_Ap_SN_F107
drivers_url: auto  # SWPC's server or a mirror, for the folder `drivers` beside out; null: none; auto: SWPC, if url is CelesTrak's
orientation_url: auto  # the IERS table finals2000A.all, kept beside out; null: none; auto: the IERS, if url is CelesTrak's
timeout_s: 60  # for each whole download
force: false  # download even what is current, or from a server that has just refused
out: space_weather.csv  # the file to replace; other commands take it as space_weather=

hydra:
  sweep:
    dir: ${out}.runs
