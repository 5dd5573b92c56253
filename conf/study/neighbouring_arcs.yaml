name: neighbouring_arcs
_target_: rhocast.experiments.studies.fleets.neighbouring_arcs.NeighbouringArcs
heights_km: [550.0, 700.0]
satellites: 1
tier: high
truth: perturbed  # or jb2008, or gridded NetCDF files
days: null  # 2, or 7 with size=paper
seeds: null  # 16, or 50
size: ${size}
seed: ${seed}
