# @package _global_
model: background  # set by model=
training:
  name: background
  _target_: rhocast.experiments.commands.train_background.BackgroundTraining
  data: null  # a folder with the sets of docs/background.md: learn afresh from those, in place of fitting to source=
  leave_out: []  # periods that the fit must not see, each as START/END
