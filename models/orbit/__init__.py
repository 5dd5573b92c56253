"""Spacecraft, the forces on them, and their trajectories."""
