members: 64
update: square_root  # or perturbed, or unperturbed
inflation: 1.0
outlier_sigma: 5.0
