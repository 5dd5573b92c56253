defaults:
  - base
  - _self_

cdm: ???  # a file, folder or glob of conjunction data messages
hard_body_radius_m: null  # the sum of both radii; by default the message's
monte_carlo:
  hits: 2000  # trials stop at this many collisions
  max_trials: 3000000  # or here; 0 leaves them out
run: null  # a folder that rhocast assimilate wrote
states: null  # a table of your own orbits at an earlier time
epoch: null  # for objects not in states; by default their last observation, or the message's creation
flights: 1000  # through the run's density
degree: 120  # of the gravity field, for states
strict: false  # whether one unusable message stops the command
seed: 0
out: conjunctions
