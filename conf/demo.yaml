defaults:
  - assimilate
  - _self_

out: demo  # the folder to write
withhold: [check_1, check_2, check_3, check_4]  # satellites that are only compared with the field
