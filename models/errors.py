"""How rhocast tells users about their input."""

import warnings


class InputError(ValueError):
    """A mistake that the user can mend. The message gives the place, the cause and the cure."""


class InputWarning(UserWarning):
    """Input that was used after a repair or under an assumption."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
