name: background_errors
_target_: rhocast.experiments.studies.scoreboard.errors.BackgroundErrors
