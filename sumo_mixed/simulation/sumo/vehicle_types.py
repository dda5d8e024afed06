"""The vehicle types of a scenario, from its files: SUMO loads them late, and hides their models."""

import re
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

from sumo_mixed.simulation.sumo.configuration import Configuration, Given
from sumo_mixed.simulation.sumo.named_inputs import named_inputs
from sumo_mixed.simulation.sumo.xml_files import read_xml

_DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_SUMOS_OWN = {
    _DEFAULT_TYPE: "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
}
_NESTED_MODEL = "carFollowing-"
_SELECTING = ("rerouter", "calibrator", "preference")
_VEHICLES_IN_A_FLOW = 100
"""A guess, by which to find the commonest type."""
_NOT_COPIED = ("refId", "probability", "imgFile", "osgFile")
_OF_A_MODEL = re.compile(
    r"sigma\w*|delta|stepping|adapt\w+|tmp\d|cc\d|k|phi|security|estimation|t[a-z]*acc\w*|Mflat\w*"
    r"|Mbegin|tpreview|tPers\w+|treaction|ccoolness|jerkmax|epsilonacc|vehdynamics|maxvehpreview"
    r"|tauLast|apProb|startupDelay|apparentDecel|collisionMinGapFactor"
)
COPY_MARK = "@sumo-mixed"
"""Follows a type's name in the copies that a fleet's CAVs, or other human drivers, get."""


def declared_name(type_name: str, vehicle: str) -> str:
    """SUMO names the type of a vehicle with changes of its own `type@vehicle`."""
    return type_name.removesuffix(f"@{vehicle}").partition(COPY_MARK)[0]


class Declared(NamedTuple):
    """One vehicle type."""

    vehicle_class: str
    following_model: str
    attributes: dict[str, str]
    """As given, with those of a nested model and of the type that it refers to."""
    parameters: dict[str, str]


SUMOS_CAR = Declared("passenger", "Krauss", {}, {})


def under_model(declared: Declared, following_model: str) -> Declared:
    """The same vehicle, without the attributes that belong to its own car-following model."""
    kept = {k: value for k, value in declared.attributes.items() if not _OF_A_MODEL.fullmatch(k)}
    return declared._replace(following_model=following_model, attributes=kept)


def type_element(name: str, declared: Declared) -> ET.Element:
    """A `vType`."""
    given = {key: value for key, value in declared.attributes.items() if key not in _NOT_COPIED}
    given |= {"id": name, "vClass": declared.vehicle_class}
    element = ET.Element("vType", given | {"carFollowModel": declared.following_model})
    element[:] = [ET.Element("param", key=k, value=v) for k, v in declared.parameters.items()]
    return element


def with_types(
    configuration: Configuration, types: Mapping[str, Declared], path: Path, origin: str
) -> Configuration:
    """With these types too, which are written to `path`."""
    if not types:
        return configuration
    root = ET.Element("additional")
    root[:] = [type_element(name, declared) for name, declared in types.items()]
    ET.ElementTree(root).write(path, encoding="utf-8")
    files = (*configuration.files("additional-files"), path)
    given = Given(",".join(map(str, files)), files, origin)
    return replace(configuration, given={**configuration.given, "additional-files": given})


def change_type(vehicle: Any, name: str, type_name: str) -> None:
    """`vehicle` is SUMO's domain, which would draw a new speed factor with the new type."""
    factor = vehicle.getSpeedFactor(name)
    vehicle.setType(name, type_name)
    vehicle.setSpeedFactor(name, factor)


@dataclass
class VehicleTypes:
    """What a scenario's files declare."""

    types: dict[str, Declared]
    distributions: dict[str, list[str]] = field(default_factory=dict)
    asked_for: Counter[str] = field(default_factory=Counter)
    """The types and distributions that the demand names, and about how often."""
    selected: set[str] = field(default_factory=set)
    """Those by which a rerouter or the like picks its vehicles."""

    def members(self, name: str) -> set[str]:
        """The types that a distribution draws from, or else the type itself."""
        found = [name]
        for each in found:  # grows as it is walked
            found += [inner for inner in self.distributions.get(each, ()) if inner not in found]
        return set(found) - self.distributions.keys()

    def selected_types(self) -> set[str]:
        """A vehicle that lost one of these would no longer be picked."""
        return set[str]().union(*map(self.members, self.selected))

    def in_use(self) -> dict[str, Declared]:
        """The types that some vehicle may have."""
        used = set[str]().union(*map(self.members, self.asked_for))
        return {name: declared for name, declared in self.types.items() if name in used}


class _Reader:
    def __init__(self, default_model: str) -> None:
        self._default_model = default_model
        own = {name: Declared(kind, default_model, {}, {}) for name, kind in _SUMOS_OWN.items()}
        self.found = VehicleTypes(own)
        self._members: list[str] = []
        self._latest, self._is_in_type = _DEFAULT_TYPE, False

    def start(self, tag: str, given: dict[str, str]) -> None:
        found, name = self.found, given.get("id", "")
        if tag in ("vehicle", "trip", "flow"):
            count = _VEHICLES_IN_A_FLOW if tag == "flow" else 1
            found.asked_for[given.get("type", _DEFAULT_TYPE)] += count
        elif "vTypes" in given and tag in ("person", "personFlow", "personTrip"):
            found.asked_for.update(given["vTypes"].split())
        elif tag == "vTypeDistribution":
            self._members = found.distributions[name] = given.get("vTypes", "").split()
        elif tag == "vType":
            usual = Declared(_SUMOS_OWN.get(name, "passenger"), self._default_model, {}, {})
            like = found.types.get(given.get("refId", ""), usual)
            self._latest = name or given.get("refId", "")
            found.types[self._latest] = Declared(
                given.get("vClass", like.vehicle_class),
                given.get("carFollowModel", like.following_model),
                like.attributes | given,
                dict(like.parameters),
            )
            self._members.append(self._latest)
            self._is_in_type = True
        elif tag == "param" and self._is_in_type:
            found.types[self._latest].parameters[given.get("key", "")] = given.get("value", "")
        elif tag in _SELECTING:
            found.selected.update(given.get("vTypes", "").split())
        elif tag.startswith(_NESTED_MODEL):
            model = tag.removeprefix(_NESTED_MODEL)
            found.types[self._latest] = found.types[self._latest]._replace(following_model=model)
            found.types[self._latest].attributes.update(given)

    def end(self, tag: str) -> None:
        self._is_in_type &= tag != "vType"
        if tag == "vTypeDistribution":
            self._members = []


def read_demand(
    configuration: Configuration,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
) -> None:
    """Shows these each tag. A file that cannot be read is left for SUMO to name."""
    options = ("additional-files", "route-files", "load-state")
    for path in named_inputs([path for name in options for path in configuration.files(name)], []):
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        try:
            parser.Parse(read_xml(path), True)
        except (OSError, expat.ExpatError):
            continue


def read_vehicle_types(configuration: Configuration) -> VehicleTypes:
    """What the scenario's files declare."""
    reader = _Reader(configuration.value("default.carfollowmodel"))
    read_demand(configuration, reader.start, reader.end)
    return reader.found
