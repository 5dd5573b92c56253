defaults:
  - base
  - _self_

url: https://celestrak.org/NORAD/elements/gp.php?GROUP=active&FORMAT=csv  # or any other file of TLEs or OMMs
objects: [22, 7337, 8744, 12138, 14483, 20774, 23278]  # to add one by one: calibration objects, which are not active
objects_url: auto  # their address, to which each number is appended; null: none; auto: CelesTrak's, if url is
timeout_s: 120  # for each whole download
force: false  # download even what is current, or from a server that has just refused
out: element_sets  # the folder to add to; assimilate takes it as tles=

hydra:
  sweep:
    dir: ${out}.runs
