defaults:
  - /schema/experiments.studies.fleets.neighbouring_arcs.NeighbouringArcs@_here_
  - _self_

name: neighbouring_arcs
_target_: rhocast.experiments.studies.fleets.neighbouring_arcs.NeighbouringArcs
size: ${size}
seed: ${seed}
