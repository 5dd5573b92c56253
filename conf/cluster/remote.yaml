name: remote
_target_: rhocast.experiments.cli.cluster.RemoteCluster
address: ???  # of the scheduler, such as tcp://127.0.0.1:8786
timeout_s: 30.0  # for the scheduler to answer, and then for its first worker
