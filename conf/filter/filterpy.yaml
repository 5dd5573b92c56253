name: filterpy
_target_: rhocast.assim.FilterpyUkf
alpha: 1.0
beta: 2.0
kappa: null  # 3 less the number of states
outlier_sigma: 5.0
