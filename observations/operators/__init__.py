"""From a model to the measurement it predicts."""
