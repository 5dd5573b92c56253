defaults:
  - retrieve
  - _self_
  - background: learned
  - filter: srukf
  - model: rom
  - optional instrument: null
  - optional series: null
  - preset: null

observations: null  # a table that rhocast retrieve wrote, in place of orbits
tles: null  # TLE or OMM files, beside or in place of orbits
tle_degree: 20  # of the gravity field in which their objects fly
densities: null  # measured densities to assimilate
instrument: null  # a further kind of observation, from your own module: see docs/architecture.md
drivers: null  # files of Dst, solar wind and issued forecasts: see docs/drivers.md
series: null  # further drivers, from your own module: likewise
withhold: []  # satellites that are only compared with the field
start: null  # by default that of the input
end: null  # likewise
forecast_hours: 72
forecast_indices: auto  # the best from what was known; or statistical, predicted, persistence or observed
scenario: null  # a table of time,f107_sfu,ap for the forecast
mode: joint
seed: 0
out: run  # the same folder again goes on from where it was
output_days: null  # the files cover only so many of the last days; the store keeps them all
forget_removed: false  # drop the history of orbit files that are no longer there
watch: false  # go on whenever an input changes, until Ctrl-C
watch_seconds: 5.0  # between looks at the inputs
cycle:
  mode: ${mode}
  lag_hours: 9
  sliding_window: false
  estimate_ballistic: true
  arc_sigma: null  # the model's error in one revolution; as measured for the background, else 0.01
  local_sigma: null  # its lasting error in one orbit plane; as measured, else 0.02
  local_memory_hours: null  # how long that lasts; as measured, else 24
  fixed_sigma: null
  element_noise: adaptive  # or paper
  correlated_arcs: true
  departures: reestimate  # or set_aside, or ignore
  departure_sigma: 5.0
  ballistic_drift: 0.04  # a year's random walk of each Cd·A/m; at most its ballistic_sigma
  element_sets: decay  # or orbits, with each orbit in the state: at most 100 objects
grid:
  step_minutes: 60
  lowest_km: 100.0
  highest_km: 800.0
  step_km: 50.0
  latitude_step_deg: 10.0
  longitude_step_deg: 15.0
