defaults:
  - base
  - /schema/models.conjunction.brute_force.MonteCarlo@monte_carlo
  - _self_

cdm: ???  # a file, folder or glob of conjunction data messages
hard_body_radius_m: null  # the sum of both radii; by default the message's
run: null  # a folder that rhocast assimilate wrote
states: null  # a table of your own orbits at an earlier time
epoch: null  # for objects not in states; by default their last observation, or the message's creation
flights: 1000  # through the run's density
degree: 120  # of the gravity field, for states
strict: false  # whether one unusable message stops the command
seed: 0  # of the random numbers
out: conjunctions  # the folder to write
