name: none
_target_: rhocast.experiments.cluster.NoCluster
