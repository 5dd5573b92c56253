defaults:
  - /schema/experiments.cli.cluster.LocalCluster@_here_
  - _self_

name: local
_target_: rhocast.experiments.cli.cluster.LocalCluster
