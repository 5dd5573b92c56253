defaults:
  - auto
  - _self_

method: edr
arcs: perigee  # or node, or common
