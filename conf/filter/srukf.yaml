name: srukf
_target_: rhocast.assim.Srukf
alpha: 1.0
beta: 2.0
kappa: null  # 3 less the number of states
rank: null  # enough for the atmosphere and the orbits, and 64 more
outlier_sigma: 5.0
