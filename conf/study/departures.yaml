name: departures
_target_: rhocast.experiments.studies.fleets.departures.Departures
scenarios: [gentle_thrust, strong_thrust, tumble, thrust_throughout, tumble_throughout]
layout: shells  # or string
satellites: null  # 20, or 100 with size=paper
ballistic_sigma: 0.2
truth: perturbed  # or jb2008, or gridded NetCDF files
days: null  # 2, or 7
seeds: null  # 8, or 16
size: ${size}
seed: ${seed}
