name: local
_target_: rhocast.experiments.cluster.LocalCluster
workers: null  # processes; by default one for each core
