defaults:
  - /schema/experiments.studies.operation.day_by_day.DayByDay@_here_
  - _self_

name: day_by_day
_target_: rhocast.experiments.studies.operation.day_by_day.DayByDay
years: ["2018", "2024"]  # of the Swarm data sets
