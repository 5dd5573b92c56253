name: swarm_forecast
_target_: rhocast.experiments.studies.real_data.swarm.SwarmForecast
every_hours: 12
lead_hours: [6, 24, 72]
