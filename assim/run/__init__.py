"""A run that goes on: what it keeps in its folder, and how it takes only what is new."""
