name: rom
_target_: rhocast.assim.ReducedOrder
form: correction  # or whole
errors: null  # what study=background_errors wrote; by default the shipped ones for background=learned
file: null  # what rhocast train wrote, in place of the shipped modes
jb2008_indices: null  # for a whole model of JB2008: a folder with SOLFSMY.TXT and DTCFILE.TXT
error_scale: 1.0  # multiplies the sigmas of the modes and of their noise
noise_scale: 1.0  # multiplies those of the noise alone
structure_scale: null  # multiplies the variation with latitude and local time; 1 with measured errors, else 0.35 or 0
bias_sigma: null  # of a lasting factor at 450 km; 0.13 with measured errors, else 0.25
tide_sigma: null  # of the harmonics of degree 2 at 450 km; as measured, else 0.04
