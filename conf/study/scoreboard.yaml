name: scoreboard
_target_: rhocast.experiments.studies.scoreboard.study.Scoreboard
parts: [forecasts, settings, withheld, unobserved, bands, prediction, element_sets]  # those to run
storm_every_hours: 30  # between the forecasts issued in each storm; a multiple of 6
swarm_every_hours: 498  # likewise in Swarm A's years
withheld_every_hours: 6  # likewise along the withheld satellites of October 2024
jb2008: true  # score that model too, which needs Java and the extra orekit
seed: ${seed}  # deals out the wrong ballistic coefficients
