"""One module for each kind of observation: the states that it brings, and how it enters the cycle."""
