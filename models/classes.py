"""How a stored file names a class: rhocast's own by a word that never changes, and a user's by its import path."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from importlib import import_module

from .errors import InputError


def class_name(kind: type, own: Mapping[str, type]) -> str:
    words = {known: word for word, known in own.items()}
    return words.get(kind, f"{kind.__module__}:{kind.__qualname__}")


def named_class(name: str, own: Mapping[str, type]) -> type:
    """Only a dataclass that gives densities is taken, so that a file cannot have any other code called."""
    if name in own:
        return own[name]
    module, _, attribute = name.partition(":")
    runs_a_program = module.endswith(".__main__")
    try:
        kind = None if runs_a_program else getattr(import_module(module), attribute, None)
    except (ImportError, ValueError, TypeError):
        kind = None
    if not (isinstance(kind, type) and is_dataclass(kind) and hasattr(kind, "density_kg_m3")):
        raise InputError(
            f"it was made with {name}, which is not to be found here as a dataclass with density_kg_m3. "
            "Put that module on PYTHONPATH, or upgrade rhocast."
        )
    return kind
