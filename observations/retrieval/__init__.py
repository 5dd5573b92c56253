"""Orbits to densities."""
