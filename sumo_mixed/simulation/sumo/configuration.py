"""A .sumocfg and the user's further options, read as SUMO would read them."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote
from xml.parsers import expat

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo import spelling
from sumo_mixed.simulation.sumo.installation import own_emission_data
from sumo_mixed.simulation.sumo.references import (
    Role,
    locate,
    read_xml,
    referenced_path,
    references,
)
from sumo_mixed.simulation.sumo.rules import XML_INPUTS, Treatment, treatment
from sumo_mixed.simulation.sumo.spelling import Assignment
from sumo_mixed.simulation.sumo.template import option_named

_T = TypeVar("_T")
_WORDS = "simulation.sumo_options"


@dataclass(frozen=True)
class Given:
    """The user's value for one option."""

    text: str
    """With its variables replaced."""
    files: tuple[Path, ...]
    origin: str
    """Where it was set, for messages."""


@dataclass(frozen=True)
class Configuration:
    """What the user's scenario sets. Options go by their main long names."""

    file: Path | None
    given: Mapping[str, Given]

    def value(self, name: str) -> str:
        """SUMO's default if the option is not set."""
        option = option_named(name)
        return self.given[option.name].text if option.name in self.given else option.default

    def flag(self, name: str) -> bool:
        """The value of an option that is true or false."""
        return self._parsed(name, spelling.parse_flag, "true or false")

    def number(self, name: str) -> float:
        """The value of a numeric option."""
        return self._parsed(name, spelling.parse_number, "a number")

    def seconds(self, name: str) -> float:
        """The value of an option that is a time."""
        return self._parsed(name, spelling.parse_seconds, "a time in seconds or as h:m:s")

    def files(self, name: str) -> list[Path]:
        """The absolute paths in an option that names files."""
        option = option_named(name)
        if option.name in self.given:
            return list(self.given[option.name].files)
        return [locate(option.default, self.file.parent)] if option.default and self.file else []

    def input_files(self) -> list[Path]:
        """Every file that a run reads. One that is missing is left for SUMO to name."""
        found = dict.fromkeys([self.file] if self.file else [])
        for name in self.kept():
            for path in self.given[name].files:
                if name in XML_INPUTS:
                    _add_with_references(path, found)
                else:
                    found[path] = None
        found |= dict.fromkeys(self._emission_files())
        return [path for path in found if path.is_file()]

    def kept(self) -> dict[str, str]:
        """The options that can change a result, with their variables replaced."""
        names = [name for name in self.given if treatment(option_named(name)) is Treatment.KEPT]
        return {name: self.given[name].text for name in names}

    def _emission_files(self) -> Iterator[Path]:
        """PHEMlight's tables, from each folder of the user's in which SUMO looks for them."""
        folders = [*self.files("phemlight-path"), os.environ.get("PHEMLIGHT_PATH")]
        for folder in filter(None, [*folders, own_emission_data()]):
            for pattern in ("*.veh", "*.csv", "*.sma", "*.tno", "*.vma"):
                yield from sorted(Path(folder).absolute().rglob(pattern))

    def _parsed(self, name: str, parse: Callable[[str], _T], expected: str) -> _T:
        text = self.value(name)
        try:
            return parse(text)
        except (ValueError, OverflowError):
            given = self.given.get(option_named(name).name)
            origin = given.origin if given else "SUMO's default"
            raise InputError(f"{origin}: {name} is '{text}', which is not {expected}") from None


def _add_with_references(path: Path, found: dict[Path, None]) -> None:
    if path in found:
        return
    found[path] = None
    for reference in references(path):
        if reference.role is Role.XML_INPUT:
            _add_with_references(referenced_path(reference, path), found)
        elif reference.role is Role.OTHER_INPUT:
            found[referenced_path(reference, path)] = None


def _assignments_in(file: Path) -> Iterator[Assignment]:
    """SUMO takes a value from `value`, `v` or the element's text, at any depth."""
    elements: list[tuple[str, list[str]]] = []
    text: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        elements.append((name, [attributes.get(key, "") for key in ("value", "v")]))
        text.clear()

    def end(_name: str) -> None:
        if "".join(text).strip():
            elements[-1][1].append("".join(text))
        text.clear()

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text.append
    try:
        parser.Parse(read_xml(file), True)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"not a SUMO configuration ({error})") from None
    if elements[0][0] in ("net", "routes", "additional"):
        raise InputError("not a SUMO configuration; give the scenario's .sumocfg")
    for name, values in elements:
        for value in filter(None, values):
            # SUMO loads no second configuration.
            if option_named(name).name != "configuration-file":
                yield Assignment(option_named(name), value)


def _apply(assignments: Iterable[Assignment], file: Path | None, given: dict[str, Given]) -> None:
    """Names in a `file` are relative to it and percent-encoded. Those in words are neither."""
    origin, seen = str(file or _WORDS), set()
    try:
        for option, written, appends in assignments:
            if option.name in seen:
                raise InputError(f"{option.name} is set twice")
            seen.add(option.name)
            text = spelling.substitute(written)
            names = [name.strip() for name in text.split(",")] if option.kind == "FILE" else []
            files = tuple(
                locate(unquote(name), file.parent) if file else locate(name, Path())
                for name in filter(None, names)
            )
            if appends and (before := given.get(option.name)):
                text, files = f"{before.text},{text}", before.files + files
            given[option.name] = Given(text, files, origin)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def read_configuration(config: Path | None, words: Sequence[str] = ()) -> Configuration:
    """`words` are further words of SUMO's command line, and beat the file."""
    given: dict[str, Given] = {}
    if config is not None:
        config = locate(config.name, config.parent)
        _apply(_assignments_in(config), config, given)
    _apply(spelling.parse_words(words), None, given)
    return Configuration(config, given)
