"""The errors that a user can act on."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting, name or file is wrong. The message names it and the fix."""


class SetupError(RuntimeError):
    """This machine lacks something that SUMO needs. The message says how to install it."""


class ControllerError(RuntimeError):
    """A controller returned something that cannot be applied."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    choices = sorted(known)
    tails = [choice for choice in choices if choice.endswith("." + name.rpartition(".")[2])]
    close = tails or difflib.get_close_matches(name, choices, n=1, cutoff=0.6)
    if close:
        return InputError(f"unknown {what} '{name}'; did you mean '{close[0]}'?")
    hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return InputError(f"unknown {what} '{name}'; {hint}")
