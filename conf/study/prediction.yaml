defaults:
  - /schema/experiments.studies.prediction.study.PredictionStudy@_here_
  - _self_

name: prediction
_target_: rhocast.experiments.studies.prediction.study.PredictionStudy
