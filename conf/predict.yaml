defaults:
  - _self_
  - cluster: none
  - base

run: ???  # a folder that rhocast assimilate wrote
orbits: null  # a file, a folder, a glob, or a list of them; each satellite flies on from its last position
tles: null  # TLE or OMM files, beside or in place of orbits; each object flies on from its newest set
frame: ITRF  # of orbit CSV files; the other formats state their own
satellites: null  # a table of mass and area; Cd·A/m is fitted with or without it
hours: null  # after each orbit's end; by default 72, or to the run's end if that comes first
start: null  # ignore positions and sets after this time
scenario: null  # a table of time,f107_sfu,ap, in place of the indices that the run's forecast assumes
earth_orientation: null  # the IERS file finals2000A.all; by default the bundled one
fit_hours: 72.0  # Cd·A/m is fitted to so many of the last hours, as far as the run covers them
degree: 120  # of the gravity field in which orbits fly
step_seconds: null  # between rows; by default 60, or 300 for over 50 satellites, and in the table 3600 for over 1000
oems: 1000  # so many of the most affected satellites get an OEM
out: prediction  # a folder
