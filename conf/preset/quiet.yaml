# @package _global_
# The quiet week of Constant et al. (2025, section 2.1).
start: "2023-04-01"
end: "2023-04-08"
