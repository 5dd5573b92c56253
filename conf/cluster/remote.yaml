defaults:
  - /schema/experiments.cli.cluster.RemoteCluster@_here_
  - _self_

name: remote
_target_: rhocast.experiments.cli.cluster.RemoteCluster
address: ???  # of the scheduler, such as tcp://127.0.0.1:8786
