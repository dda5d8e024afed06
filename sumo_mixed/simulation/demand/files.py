"""A scenario's route and additional files as trees, and the elements that make its vehicles."""

import math
import re
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.census import Listed, Person
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.spelling import parse_seconds
from sumo_mixed.simulation.sumo.staging import Stage
from sumo_mixed.simulation.sumo.xml_files import read_xml

OPTIONS = ("additional-files", "route-files")
TRIGGERS = ("triggered", "containerTriggered", "split")
_DEFINITIONS = ("vType", "vTypeDistribution", "route", "routeDistribution")
_VEHICLES, _PEOPLE = ("vehicle", "trip", "flow"), ("person", "personFlow")
_MATTERS = re.compile(rb"<(vehicle|trip|flow|vType|route|include|calibrator|person|container)")


def seconds(text: str | None, otherwise: float) -> float:
    """A time, or `otherwise` for none or a word such as "triggered"."""
    try:
        return parse_seconds(text or "")
    except ValueError:
        return otherwise


@dataclass(eq=False)
class Source:
    """A `vehicle`, `trip`, `flow`, `person` or `personFlow`, and whom SUMO made of it."""

    element: ET.Element
    parent: ET.Element
    start_s: float
    end_s: float
    """Infinite where it is not given."""
    vehicles: list[Listed] = field(default_factory=list)
    people: list[Person] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Its id."""
        return self.element.get("id", "")

    @property
    def is_flow(self) -> bool:
        """Whether it stands for many."""
        return self.element.tag in ("flow", "personFlow")

    @property
    def is_random(self) -> bool:
        """Whether it is a flow that is not evenly spaced."""
        return "probability" in self.element.attrib or "exp" in self.element.get("period", "")

    @property
    def is_triggered(self) -> bool:
        """Whether it waits for a person, a container or another vehicle."""
        return self.element.get("begin" if self.is_flow else "depart") in TRIGGERS


def parse(path: Path) -> ET.Element:
    """A staged file, with the files that it includes in their places."""
    try:
        root = ET.fromstring(read_xml(path))
    except ET.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}") from None
    for parent in root.findall(".//include/.."):
        children: list[ET.Element] = []
        for child in parent:
            included = parse(Path(child.attrib["href"])) if child.tag == "include" else None
            is_wrapper = included is not None and "id" not in included.attrib
            part = child if included is None else included
            children += list(part) if is_wrapper and part.tag != "interval" else [part]
        parent[:] = children
    return root


def _sources(parent: ET.Element, begin_s: float, end_s: float) -> Iterator[Source]:
    for child in parent:
        start_s = seconds(child.get("depart") or child.get("begin"), begin_s)
        if child.tag in (*_VEHICLES, *_PEOPLE):
            yield Source(child, parent, start_s, seconds(child.get("end"), end_s))
        elif child.tag != "calibrator":
            yield from _sources(child, start_s, seconds(child.get("end"), end_s))


class Files:
    """Changes to the trees reach SUMO through `write`, and never the user's files."""

    def __init__(self, configuration: Configuration, stage: Stage) -> None:
        self.folder = stage.folder
        self._files: dict[str, list[Path | ET.Element]] = {option: [] for option in OPTIONS}
        for option, files in self._files.items():
            for path in configuration.files(option):
                # Staging makes the names of further files absolute, so a copy can lie anywhere.
                files.append(parse(stage.xml(path)) if _MATTERS.search(read_xml(path)) else path)
        every = [each for files in self._files.values() for each in files]
        self._roots = [each for each in every if not isinstance(each, Path)]
        begin_s = configuration.seconds("begin")
        found = [each for root in self._roots for each in _sources(root, begin_s, math.inf)]
        self.sources = [each for each in found if each.element.tag in _VEHICLES]
        self.person_sources = [each for each in found if each.element.tag in _PEOPLE]
        self._suffix = re.compile(rf"(\.|{re.escape(configuration.value('scale-suffix'))})\d+$")

    def all(self, *tags: str) -> Iterator[ET.Element]:
        """The elements with these tags."""
        return (each for root in self._roots for tag in tags for each in root.iter(tag))

    def match(self, vehicles: list[Listed], people: list[Person]) -> None:
        """Give each source its own. A calibrator's vehicle, or a person's car, has no source."""
        named: dict[tuple[str, str], list[Source]] = defaultdict(list)
        for source in (*self.sources, *self.person_sources):
            named[source.name, source.element.tag.replace("trip", "vehicle")].append(source)

        def source_of(name: str, due_s: float, single: str, flow: str) -> Source | None:
            stem = self._suffix.sub("", name)
            found = named[name, single] or named[stem, flow] or named[stem, single]
            found = found or named[self._suffix.sub("", stem), flow]  # `scale` clones flow.0 too
            # A name may be used again once its bearer has left.
            begun = [each for each in found if each.start_s <= due_s + 1e-3] or found[:1]
            return max(begun, key=lambda each: each.start_s, default=None)

        for vehicle in vehicles:
            if own := source_of(vehicle.due.name, vehicle.due.due_s, "vehicle", "flow"):
                own.vehicles.append(vehicle)
        for person in people:
            if own := source_of(person.name, person.due_s, *_PEOPLE):
                own.people.append(person)

    def replace(self, replacements: dict[Source, list[ET.Element]]) -> None:
        """Put other elements, or none, in the place of these sources."""
        new = {source.element: elements for source, elements in replacements.items()}
        for parent in {source.parent for source in replacements}:
            parent[:] = [each for child in parent for each in new.get(child, [child])]

    def write(
        self, types: list[ET.Element], at_once: list[ET.Element], in_time: list[ET.Element]
    ) -> dict[str, list[Path]]:
        """Each option's files, with `types` before all else, and the others after the user's.

        SUMO loads `at_once` at the start and in any order, and `in_time` as time passes.
        """
        definitions = []
        for root in self._files["route-files"]:
            if not isinstance(root, Path):
                definitions += [child for child in root if child.tag in _DEFINITIONS]
                root[:] = [child for child in root if child.tag not in _DEFINITIONS]
        first, second, last = map(ET.Element, ("additional", "additional", "routes"))
        first[:], second[:], last[:] = types, [*definitions, *at_once], in_time
        additional, routes = (self._files[option] for option in OPTIONS)
        every = [first, *additional, second], [*routes, last]
        return {
            option: [self._saved(each, f"{option}-{i}.xml") for i, each in enumerate(files)]
            for option, files in zip(OPTIONS, every, strict=True)
        }

    def _saved(self, file: Path | ET.Element, name: str) -> Path:
        if isinstance(file, Path):
            return file
        (self.folder / name).write_text(ET.tostring(file, "unicode"), encoding="utf-8")
        return self.folder / name
