"""Simulated constellations and orbit noise."""
