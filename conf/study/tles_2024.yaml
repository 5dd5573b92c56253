name: tles_2024
unanchored: true  # also run with no known ballistic coefficient
