# Equally spaced along the orbit in Table 1 of Constant et al. (2025).
name: starlink
_target_: rhocast.experiments.commands.simulate.StarlinkSettings
satellites: 18  # how many
height_km: 550.0  # above the equator
