_target_: rhocast.models.atmosphere.Dtm2000
