"""Times as ratios to a peer's in the same run. Each module with `comparisons()` is a topic."""
