name: swarm_forecast
every_hours: 12
lead_hours: [6, 24, 72]
