"""Constant et al. (2025): retrieval from a constellation's orbits."""
