"""Constant et al. (2024): retrieval in storms."""
