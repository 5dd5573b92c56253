defaults:
  - _self_
  - retrieval: auto
  - base

orbits: null  # a file, a folder, a glob, or a list of them
frame: ITRF  # of orbit CSV files; the other formats state their own
satellites: null
measured: null  # TU Delft density files, used only for scores
fit_span: 1  # revolutions an arc, from 1 to 5, or auto
forces:
  gravity: null  # an ICGEM file, in place of EGM2008
  degree: 120
  sun_and_moon: true
  solid_tides: true
  solar_radiation: true
  earth_radiation: true
out: arcs
