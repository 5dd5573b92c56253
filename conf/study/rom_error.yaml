defaults:
  - /schema/experiments.studies.gondelach2020.rom_error.ReducedError@_here_
  - _self_

name: rom_error
_target_: rhocast.experiments.studies.gondelach2020.rom_error.ReducedError
sources: [msis, jb2008]  # the models to reduce
