name: msis
_target_: rhocast.models.atmosphere.Msis
