"""The errors and warnings that a user can act on."""

import contextlib
import difflib
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar

_gathered: ContextVar[tuple[list[str], ...]] = ContextVar("gathered", default=())
_printed: set[str] = set()
_MOST_CHOICES = 100


class InputError(ValueError):
    """A setting, name or file is wrong. The message names it and the fix."""


class NothingToMeasureError(InputError):
    """A run counted nobody. No other run can make up for that, so it ends the sweep."""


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
    hint = f"choose from {first_few(choices, _MOST_CHOICES)}" if choices else "there are none"
    return InputError(f"unknown {what} '{name}'; {hint}")


@contextlib.contextmanager
def refusing_deep_nesting(what: str) -> Iterator[None]:
    """For a block that reads `what` with a recursive parser or writer."""
    try:
        yield
    except RecursionError:
        raise InputError(f"{what} is nested too deeply to be read; flatten it") from None


def first_few(names: Sequence[str], most: int) -> str:
    """For a message: such as "a, b and 3 more"."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def warn(text: str) -> None:
    """Tell the user something that is no reason to refuse the run.

    `text` is a sentence that names the cause and the remedy, and is the same in every seed. A run
    stores it. Where nothing gathers it, it is printed once.
    """
    for texts in _gathered.get():
        if text not in texts:
            texts.append(text)
    if not _gathered.get() and text not in _printed:
        _printed.add(text)
        print(f"warning: {text}", file=sys.stderr)


def has_warned(start: str) -> bool:
    """Whether the innermost `gathered_warnings` has one that starts so."""
    return any(text.startswith(start) for texts in _gathered.get()[-1:] for text in texts)


@contextlib.contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Yields a list that gains each distinct warning of the block. Blocks may be nested."""
    texts: list[str] = []
    token = _gathered.set((*_gathered.get(), texts))
    try:
        yield texts
    finally:
        _gathered.reset(token)
