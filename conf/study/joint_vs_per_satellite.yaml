defaults:
  - /schema/experiments.studies.fleets.joint_vs_per_satellite.JointVsPerSatellite@_here_
  - _self_

name: joint_vs_per_satellite
_target_: rhocast.experiments.studies.fleets.joint_vs_per_satellite.JointVsPerSatellite
size: ${size}
seed: ${seed}
