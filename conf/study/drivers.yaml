name: drivers
_target_: rhocast.experiments.studies.drivers.skill.DriverForecasts
every_slots: 13  # three-hour slots between the forecasts that are scored
weights: null  # a NetCDF file to which the fitted weights are written
