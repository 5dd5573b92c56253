defaults:
  - /schema/models.orbit.forces.ForceModel@forces
  - _self_
  - retrieval: auto
  - cluster: none
  - base

orbits: null  # a file, a folder, a glob, or a list of them
frame: ITRF  # of orbit CSV files; the other formats state their own
satellites: null  # a table of each satellite's mass, area and drag coefficient
panels: null  # a table of flat plates, in place of a cannonball
attitude: null  # tables of quaternions for those panels: a file, a folder, a glob, or a list of them
attitude_frame: GCRF  # into which the quaternions turn the body's axes; LVLH follows the orbit
space_weather: null  # a CelesTrak or GFZ file, in place of the bundled indices
earth_orientation: null  # the IERS file finals2000A.all; by default the newer of that beside space_weather= and the bundled one
manoeuvres: null  # a table of known burns, satellite,start,end; arcs that hold one are set aside
measured: null  # TU Delft density files, used only for scores
fit_span: 1  # revolutions an arc, from 1 to 5, or auto
forces:
  gravity: null  # an ICGEM file, in place of EGM2008
  degree: 120  # of the gravity field
  ocean_tides: null  # fes2004, which needs the extra orekit, or a file in its layout
  ocean_degree: 30  # of the ocean tides
  gas_surface: false  # a physical drag coefficient, of the panels or else of a sphere
  accommodation: 0.85  # of the gas's energy to a surface, for gas_surface
out: arcs  # the folder to write
