"""How rhocast tells users about their input."""

import difflib
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """A mistake that the user can mend. The message gives the place, the cause and the cure."""


class InputWarning(UserWarning):
    """Input that was used after a repair or under an assumption."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{name}={value} is out of range. Give a value from {lowest:g} to {highest:g}.")


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
        raise InputError(f"{name}={value} is not known. Choose from {listed}.{nearest_hint(value, choices)}")


def nearest_hint(word: str, choices: Sequence[str]) -> str:
    nearest = difflib.get_close_matches(word, choices, 1)
    return f" Did you mean {nearest[0]}?" if nearest else ""
