name: msis
_target_: rhocast.assim.MsisCorrections
errors: null  # what study=background_errors wrote; by default the shipped ones for background=learned
ap_sigma: null  # of each slot's ap; 3, or 0.75 with measured errors
ap_sigma_fraction: null  # of that ap, added to ap_sigma; 0.4, or 0.1 with measured errors
ap_memory_hours: 9.0  # of the correction to ap
f107_offset_sfu: 0.0  # added to F10.7 and its mean before any correction
f107_sigma: null  # a share of the mean F10.7; 0.15, or as measured
scale_sigma: null  # of a factor on density at 450 km; 0.2, or as measured
tilt_sigma: null  # of that factor's change over 300 km; 0.08, or as measured
memory_hours: null  # of F10.7's offset, the factor and the tilt; 720, or as measured
