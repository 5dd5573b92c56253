name: tles_2002
days: 31
