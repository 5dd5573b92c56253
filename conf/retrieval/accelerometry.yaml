defaults:
  - auto
  - _self_

method: accelerometry
window_minutes: null  # of the rolling mean; by default the orbit's noise sets it
