defaults:
  - /schema/experiments.studies.constant2025.drag_and_span.DragAndSpan@_here_
  - _self_

name: drag_and_span
_target_: rhocast.experiments.studies.constant2025.drag_and_span.DragAndSpan
heights_km: [370, 405, 440, 475, 510, 550, 590, 630, 680, 730]  # drag from 1.5e-5 to 6.5e-8 m/s²
size: ${size}
seed: ${seed}
