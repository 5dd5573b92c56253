"""The physical world. Knows nothing of observations or filters."""
