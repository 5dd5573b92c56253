name: catalogue
_target_: rhocast.experiments.studies.catalogue.study.CatalogueStudy
parts: [lags, fleets, matched, unanchored, objects, modes, decay]  # those to run
