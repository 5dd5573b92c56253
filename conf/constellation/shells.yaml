name: shells
_target_: rhocast.experiments.commands.simulate.ShellsSettings
satellites: 20  # spread over five shells from 400 to 600 km
shells: []  # your own instead, each with the keys of walker: [{height_km: 450, inclination_deg: 87, satellites: 4}]
