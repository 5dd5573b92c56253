name: rom_error
_target_: rhocast.experiments.studies.reduced_error.ReducedError
sources: [msis, jb2008]
days: null  # the twelve years of the paper
samples: null
probes: null  # 0 reads every node in every hour
