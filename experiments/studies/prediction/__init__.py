"""How far predicted orbits land from the real ones, beside what operators do today."""
