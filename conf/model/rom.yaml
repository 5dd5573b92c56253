name: rom
form: correction  # or whole
file: null  # what rhocast train wrote, in place of the shipped model
error_scale: 1.0
structure_scale: 0.35
bias_sigma: 0.25
