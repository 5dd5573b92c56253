defaults:
  - /schema/experiments.studies.real_data.swarm.SwarmForecast@_here_
  - _self_

name: swarm_forecast
_target_: rhocast.experiments.studies.real_data.swarm.SwarmForecast
