"""The forecast of F10.7 and ap: its fit, and its scores on other years."""
