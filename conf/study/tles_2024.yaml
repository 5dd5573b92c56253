name: tles_2024
_target_: rhocast.experiments.studies.real_data.tles_2024.Tles2024
unanchored: true  # also run with no known ballistic coefficient
