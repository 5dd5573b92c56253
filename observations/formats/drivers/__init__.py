"""Further drivers of the atmosphere: Dst, the solar wind, and issued forecasts of the indices."""

from .recognition import parse_drivers, read_drivers

__all__ = ["parse_drivers", "read_drivers"]
