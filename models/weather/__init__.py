"""Solar and geomagnetic indices."""
