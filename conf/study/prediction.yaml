name: prediction
_target_: rhocast.experiments.studies.prediction.study.PredictionStudy
every_hours: 24  # between the starts of predictions
source: all  # or orbits, or elements
