defaults:
  - retrieve
  - /schema/assim.settings.Cycle@cycle
  - /schema/assim.field.grid.Grid@grid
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
forecast_hours: 72  # beyond the last observation
forecast_indices: auto  # the best from what was known; or statistical, predicted, persistence or observed
scenario: null  # a table of time,f107_sfu,ap for the forecast
mode: joint  # one filter for all satellites; or per_satellite
seed: 0  # of the random numbers
out: run  # the same folder again goes on from where it was
output_days: null  # the files cover only so many of the last days; the store keeps them all
forget_removed: false  # drop the history of orbit files that are no longer there
watch: false  # go on whenever an input changes, until Ctrl-C
watch_seconds: 5.0  # between looks at the inputs
cycle:
  mode: ${mode}
