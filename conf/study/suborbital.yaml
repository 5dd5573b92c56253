name: suborbital
_target_: rhocast.experiments.studies.suborbital.Suborbital
days: 15  # from 1 October 2024
