defaults:
  - assimilate
  - _self_

out: demo
withhold: [check_1, check_2]
