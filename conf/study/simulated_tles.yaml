defaults:
  - /schema/experiments.studies.gondelach2020.simulated_tles.SimulatedTles@_here_
  - _self_

name: simulated_tles
_target_: rhocast.experiments.studies.gondelach2020.simulated_tles.SimulatedTles
seed: ${seed}
