"""Fixed-step integration of the equations of motion."""
