defaults:
  - auto
  - _self_

method: smoother
radiation_scales: three_constants  # of sunlight; or one, or none
