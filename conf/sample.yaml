defaults:
  - base
  - _self_

run: ???  # a folder that rhocast assimilate wrote
points: ???
out: samples.csv

hydra:
  sweep:
    dir: ${out}.runs
