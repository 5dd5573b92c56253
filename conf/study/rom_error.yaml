name: rom_error
_target_: rhocast.experiments.studies.gondelach2020.rom_error.ReducedError
sources: [msis, jb2008]
days: null  # the twelve years of the paper
samples: null
probes: null  # 0 reads every node in every hour
