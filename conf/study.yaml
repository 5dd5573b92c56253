defaults:
  - base
  - _self_
  - study: null
  - cluster: none

size: default  # or paper, for the studies of simulated constellations
seed: 0  # of the random numbers
workers: null  # processes; by default one for each core
data: ${oc.env:RHOCAST_DATA,../shared/data}  # the folder of real data, for the studies that read it
trials: null  # the folder of finished trials, from which a study resumes; by default in out
out: study  # the folder to write
