name: paul_conjunction
_target_: rhocast.experiments.studies.paul2023.conjunction.PaulConjunction
weathers: [quiet, storm_day_2, storm_day_1, storm_day_0]
source: auto  # what the network learns: jb2008, perturbed, or the first if its extra is installed
trials: null  # 300, or 1000 with size=paper
hours: [1, 6, 24, 48]  # at which the ways of sampling, and two ephemerides, are compared
steps: 3000  # of training
size: ${size}
seed: ${seed}
