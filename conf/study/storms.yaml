name: storms
_target_: rhocast.experiments.studies.constant2024.storms.Storms
orbits: null  # a file, a folder, a glob, or a list of them; by default Swarm's of October 2024
frame: ITRF  # of orbit CSV files
satellites: null
measured: null  # files of measured density, used only for scores
space_weather: null  # a CelesTrak or GFZ file, in place of the bundled indices
least_grade: 1  # of the storms to study, on NOAA's scale from 1 to 5
