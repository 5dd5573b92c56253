name: tles_2002
_target_: rhocast.experiments.studies.gondelach2020.tles_2002.Tles2002
days: 31
