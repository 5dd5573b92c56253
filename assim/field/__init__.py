"""The estimated density: sampled, gridded, drawn from and stored."""
