"""Experiments. Each is a dataclass of its settings, whose `run(lab)` gives its `Findings`."""
