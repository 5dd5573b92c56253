name: day_by_day
_target_: rhocast.experiments.studies.operation.day_by_day.DayByDay
years: ["2018", "2024"]  # of the Swarm data sets
indices: [persistence, observed]  # as forecast_indices
days: 15  # at most
