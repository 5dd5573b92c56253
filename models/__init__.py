"""The physical world. Knows nothing of observations or filters."""

from .errors import InputError, InputWarning

__all__ = ["InputError", "InputWarning"]
