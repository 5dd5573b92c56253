"""The files that several commands' keys name."""
