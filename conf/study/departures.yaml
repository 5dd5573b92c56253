defaults:
  - /schema/experiments.studies.fleets.departures.Departures@_here_
  - _self_

name: departures
_target_: rhocast.experiments.studies.fleets.departures.Departures
scenarios: [gentle_thrust, strong_thrust, tumble, thrust_throughout, tumble_throughout]  # the faults to try
size: ${size}
seed: ${seed}
