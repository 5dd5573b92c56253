name: rom
_target_: rhocast.assim.ReducedOrder
form: correction  # or whole
file: null  # what rhocast train wrote, in place of the shipped model
jb2008_indices: null  # for a whole model of JB2008: a folder with SOLFSMY.TXT and DTCFILE.TXT
error_scale: 1.0
noise_scale: 1.0
structure_scale: null  # 0.35, or 0 for a fleet with enough planes to show the tides
bias_sigma: 0.25
tide_sigma: 0.04
