name: tles_2002
_target_: rhocast.experiments.studies.tles_2002.Tles2002
days: 31
