"""A .sumocfg and the user's further options, read as SUMO would read them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from xml.parsers import expat

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo import spelling
from sumo_mixed.simulation.sumo.named_inputs import named_inputs
from sumo_mixed.simulation.sumo.references import locate
from sumo_mixed.simulation.sumo.rules import REFUSALS, XML_INPUTS, Treatment, treatment
from sumo_mixed.simulation.sumo.spelling import Assignment
from sumo_mixed.simulation.sumo.template import option_named
from sumo_mixed.simulation.sumo.xml_files import read_xml

_T = TypeVar("_T")
WORDS = "simulation.sumo_options"


@dataclass(frozen=True)
class Given:
    """The user's value for one option."""

    text: str
    """With its variables replaced."""
    files: tuple[Path, ...]
    origin: str
    """Where it was set, for messages."""
    has_variables: bool = False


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
        kept = self._kept()
        xml_files = [path for name in XML_INPUTS if name in kept for path in kept[name].files]
        found = [self.file] if self.file else []
        found += [path for given in kept.values() for path in given.files]
        found += named_inputs(xml_files, self.files("phemlight-path"))
        return [path for path in dict.fromkeys(found) if path.is_file()]

    def substitutions(self) -> dict[str, str]:
        """The value of each option that takes a variable and can change a result."""
        return {name: given.text for name, given in self._kept().items() if given.has_variables}

    def check(self) -> None:
        """Raise an `InputError` for an option that is refused, or whose value is malformed."""
        parsers = {
            "BOOL": self.flag,
            "TIME": self.seconds,
            "INT": self.number,
            "FLOAT": self.number,
        }
        for name, given in self.given.items():
            option = option_named(name)
            rule = treatment(option)
            if rule is None:
                raise InputError(f"{given.origin}: remove {name}, which is not supported")
            is_refused = rule is Treatment.REFUSED
            if is_refused and (self.flag(name) if option.kind == "BOOL" else given.text):
                raise InputError(f"{given.origin}: remove {name}; {REFUSALS[name]}")
            if rule is not Treatment.KEPT:
                continue
            if option.kind in parsers:
                parsers[option.kind](name)
            if option.kind == "FILE" and given.text.count(",") >= max(len(given.files), 1):
                raise InputError(
                    f"{given.origin}: {name} is '{given.text}', in which a name is empty;"
                    " look for a stray comma or an unset variable"
                )

    def _kept(self) -> dict[str, Given]:
        given = self.given.items()
        return {
            name: each for name, each in given if treatment(option_named(name)) is Treatment.KEPT
        }

    def _parsed(self, name: str, parse: Callable[[str], _T], expected: str) -> _T:
        text = self.value(name)
        try:
            return parse(text)
        except (ValueError, OverflowError):
            given = self.given.get(option_named(name).name)
            origin = given.origin if given else "SUMO's default"
            raise InputError(f"{origin}: {name} is '{text}', which is not {expected}") from None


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
        parser.Parse(read_xml(file).decode(), True)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    except UnicodeError:
        raise InputError("not in the encoding that it declares; save it as UTF-8") from None
    except expat.ExpatError as error:
        raise InputError(f"not a SUMO configuration ({error})") from None
    if elements[0][0] in ("net", "routes", "additional"):
        raise InputError("not a SUMO configuration; give the scenario's .sumocfg")
    for name, values in elements:
        for value in filter(None, values):
            # SUMO loads no second configuration.
            if option_named(name).name != "configuration-file":
                yield Assignment(option_named(name), value)


def _paths(text: str, file: Path | None) -> tuple[Path, ...]:
    """Names in a `file` are relative to it and percent-encoded. Those in words are neither."""
    names = filter(None, (name.strip() for name in text.split(",")))
    if file is None:
        return tuple(locate(name, Path()) for name in names)
    return tuple(locate(spelling.parse_file_name(name), file.parent) for name in names)


def _apply(assignments: Iterable[Assignment], file: Path | None, given: dict[str, Given]) -> None:
    origin, seen = str(file or WORDS), set()
    try:
        for option, written, appends in assignments:
            if option.name in seen:
                raise InputError(f"{option.name} is set twice")
            seen.add(option.name)
            text = spelling.substitute(written)
            files = _paths(text, file) if option.kind == "FILE" else ()
            has_variables = text != written
            before = given.get(option.name, Given(option.default, (), origin))
            if appends and before.text:
                text, files = f"{before.text},{text}", before.files + files
                has_variables |= before.has_variables
            given[option.name] = Given(text, files, origin, has_variables)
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
