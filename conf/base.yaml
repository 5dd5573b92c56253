# Hydra stays in the user's directory and leaves no files there. Each job of a --multirun gets out/0, out/1, ...
defaults:
  - _self_
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${out}
    subdir: ${hydra.job.num}
  job:
    chdir: false
