"""The physical world. Knows nothing of observations or filters."""

from .caches import ensure_writable_caches
from .errors import InputError, InputWarning

__all__ = ["InputError", "InputWarning"]

ensure_writable_caches()
