"""From an ephemeris to even tracks, cut into arcs."""
