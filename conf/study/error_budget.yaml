name: error_budget
_target_: rhocast.experiments.studies.ray2023.error_budget.ErrorBudget
heights_km: null  # 300, 400, 500 and 800, or every 100 km with size=paper
degrees: null  # of the retrieval's gravity: 40 to 100 by 20, or 20 to 110 by 10
turns_deg: null  # errors of roll, pitch and yaw: 10, or 1 to 10
noise_cm: null  # 1, 10 and 50, or also 2.5, 5 and 25
duty_cycles: [0.8, 0.3]  # shares of the time with positions
missions: true  # also the eight satellites of the paper's Table 1, in two storms
hours: 24.0
truth: perturbed  # or jb2008, dtm2000, or gridded NetCDF files
seeds: null  # 2, or 10
size: ${size}
seed: ${seed}
