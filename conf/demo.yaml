defaults:
  - assimilate
  - _self_

out: demo
withhold: [check_1, check_2, check_3, check_4]
