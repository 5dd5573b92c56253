defaults:
  - retrieve
  - _self_
  - filter: srukf
  - model: rom
  - preset: null

observations: null  # a table that rhocast retrieve wrote, in place of orbits
tles: null  # TLE or OMM files, beside or in place of orbits
tle_degree: 20  # of the gravity field in which their objects fly
densities: null  # measured densities to assimilate
withhold: []
start: null
end: null
forecast_hours: 72
forecast_indices: auto  # or predicted, or persistence, or observed
scenario: null  # a table of time,f107_sfu,ap for the forecast
mode: joint
seed: 0
out: run
cycle:
  mode: ${mode}
  lag_hours: 9
  sliding_window: false
  estimate_ballistic: true
  arc_sigma: 0.01
  local_sigma: 0.02
  local_memory_hours: 24.0
  fixed_sigma: null
  element_noise: adaptive  # or paper
  correlated_arcs: true
  departures: reestimate  # or set_aside, or ignore
  departure_sigma: 5.0
  ballistic_drift: 0.25  # a year's random walk of each Cd·A/m, as a share of its ballistic_sigma
grid:
  step_minutes: 60
  lowest_km: 100.0
  highest_km: 800.0
  step_km: 50.0
  latitude_step_deg: 10.0
  longitude_step_deg: 15.0
