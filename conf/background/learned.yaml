name: learned
_target_: rhocast.models.atmosphere.LearnedMsis
file: null  # what rhocast train model=background wrote, in place of the shipped weights
