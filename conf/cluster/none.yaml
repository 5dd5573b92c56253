name: none
_target_: rhocast.experiments.cli.cluster.NoCluster
