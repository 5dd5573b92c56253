name: enkf
_target_: rhocast.assim.Enkf
members: null  # 64, or more for a large state
update: square_root  # or perturbed, or unperturbed
inflation: 1.0
outlier_sigma: 5.0
