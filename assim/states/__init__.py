"""What is estimated."""

from .drivers import MsisCorrections

__all__ = ["MsisCorrections"]
