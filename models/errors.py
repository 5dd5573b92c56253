"""How rhocast tells users about their input."""

import warnings
from collections.abc import Sequence
from difflib import SequenceMatcher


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
    found = nearest(word, choices)
    return f" Did you mean {found}?" if found else ""


def nearest(word: str, choices: Sequence[str], least: float = 0.6) -> str | None:
    """Whatever the case. A choice's start, its letters in another order, or its part after a dot count almost as it."""
    if word.isdigit() and len(word) < 4:  # the spelling of a small number says nothing
        return None
    word = word[:200].casefold().replace("-", "_")

    def likeness(choice: str) -> float:
        whole = choice[:200].casefold().replace("-", "_")
        return max(
            weight * max(SequenceMatcher(None, word, part).ratio(), _slip_likeness(word, part))
            for weight, part in ((1.0, whole), (0.95, whole.rpartition(".")[2]))
        )

    best = max(choices, key=likeness, default=None)
    return best if best is not None and likeness(best) >= least else None


def _slip_likeness(word: str, choice: str) -> float:
    if sorted(word) == sorted(choice):
        return 0.95
    short, long = sorted([word, choice], key=len)
    return 0.7 + 0.2 * len(short) / len(long) if len(short) > 2 and long.startswith(short) else 0.0
