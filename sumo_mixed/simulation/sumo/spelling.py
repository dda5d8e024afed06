"""The ways in which SUMO lets a user write a flag, a time, a variable and a command line."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import unquote

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.installation import sumo_home
from sumo_mixed.simulation.sumo.template import Option, option_named

_FLAGS = dict.fromkeys(("1", "yes", "true", "on", "x", "t"), True) | dict.fromkeys(
    ("0", "no", "false", "off", "-", "f"), False
)
_VARIABLE = re.compile(r"\$\{(.+?)\}|(?:^|(?<=,))~")


class Assignment(NamedTuple):
    """A value for an option, as it was written."""

    option: Option
    text: str
    appends: bool = False


def parse_flag(text: str) -> bool:
    """Raises `ValueError` for what SUMO takes as neither true nor false."""
    if text.lower() not in _FLAGS:
        raise ValueError(text)
    return _FLAGS[text.lower()]


def parse_number(text: str) -> float:
    """A number as C reads it."""
    if "_" in text or text != text.rstrip():
        raise ValueError(text)
    return float.fromhex(text) if "x" in text.lower() else float(text)


def parse_seconds(text: str) -> float:
    """Seconds, `h:m:s` or `d:h:m:s`. SUMO rounds each part to a millisecond."""
    parts = text.split(":")
    if len(parts) not in (1, 3, 4):
        raise ValueError(text)
    numbers = map(parse_number, reversed(parts))
    parts_ms = [int(1000 * number + (0.5 if number >= 0 else -0.5)) for number in numbers]
    return sum(ms * unit for ms, unit in zip(parts_ms, (1, 60, 3600, 86400), strict=False)) / 1000


def parse_file_name(text: str) -> str:
    """A name in a configuration is percent-encoded, unless it cannot be."""
    return text if re.search(r"%(?![0-9a-fA-F]{2})", text) else unquote(text)


def _variable(name: str | None) -> str:
    if name is None:
        return os.environ.get("HOME") or os.environ.get("USERPROFILE", "")
    return str(sumo_home()) if name == "SUMO_HOME" else os.environ.get(name, "")


def substitute(text: str) -> str:
    """`text` with each `${NAME}` and leading `~` replaced. An unset variable is empty."""
    return _VARIABLE.sub(lambda match: _variable(match[1]), text)


def parse_words(words: Sequence[str]) -> Iterator[Assignment]:
    """What a command line sets: `--end 9`, `--end=9`, `-e9`, `-vW`, and `+a more.xml`."""
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if len(word) < 2 or word[0] not in "-+":
            raise InputError(f'\'{word}\' is not an option; write as in ["--end", "600"]')
        appends, text = word[0] == "+", None
        if word[1] == "-" or appends:
            name, equals, after = word[1:].removeprefix("-").partition("=")
            option, text = option_named(name), after if equals else None
        else:
            option, letters = option_named(word[1]), word[2:]
            while option.kind == "BOOL" and letters and letters[0] != "=":
                yield Assignment(option, "true")
                option, letters = option_named(letters[0]), letters[1:]
            text = letters.removeprefix("=") if letters else None
        if text is None:
            if option.kind == "BOOL" and (not rest or rest[0].startswith(("-", "+"))):
                text = "true"
            elif not rest:
                raise InputError(f"'{word}' needs a value")
            else:
                text = rest.pop(0)
        yield Assignment(option, text, appends)
