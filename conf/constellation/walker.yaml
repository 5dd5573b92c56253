defaults:
  - /schema/observations.synthetic.constellation.Shell@_here_
  - _self_

name: walker
_target_: rhocast.observations.synthetic.constellation.Shell
height_km: 550.0  # above the equator
inclination_deg: 53.0  # of every plane
satellites: 24  # how many
planes: 6  # equally spaced
phasing: 1  # Walker's F
