# @package _global_
# The week of the G4 storm in Constant et al. (2025, section 2.6).
start: "2023-04-21"
end: "2023-04-28"
