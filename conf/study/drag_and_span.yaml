name: drag_and_span
_target_: rhocast.experiments.studies.constant2025.drag_and_span.DragAndSpan
heights_km: [370, 405, 440, 475, 510, 550, 590, 630, 680, 730]  # drag from 1.5e-5 to 6.5e-8 m/s²
tiers: [low, medium, high]
target_sigma: 0.05  # of fit_span=auto
truth: perturbed  # or jb2008, or gridded NetCDF files
days: null  # of the quiet week: 3, or all with size=paper
satellites: null  # at each height, each with its own noise: 4, or 18 with size=paper
size: ${size}
seed: ${seed}
