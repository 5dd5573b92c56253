name: suborbital
_target_: rhocast.experiments.studies.real_data.suborbital.Suborbital
days: 15  # from 1 October 2024
