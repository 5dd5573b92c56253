name: local
_target_: rhocast.experiments.cli.cluster.LocalCluster
workers: null  # processes; by default one for each core
