defaults:
  - base
  - _self_
  - study: null

data: ${oc.env:RHOCAST_DATA,../shared/data}  # the folder of real data, for the studies that read it
out: study
