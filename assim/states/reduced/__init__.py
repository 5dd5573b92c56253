"""`model=rom`: the coefficients of a few modes."""
