"""`model=msis`: corrections to the drivers of NRLMSISE-00."""
