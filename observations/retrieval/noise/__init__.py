"""The size of an orbit's errors, and what they leave in its arcs."""
