"""The vehicle types of a scenario, from its files: SUMO loads them late, and hides their models."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from sumo_mixed.simulation.sumo.configuration import Configuration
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
FLEET_SUFFIX = "@sumo-mixed"
"""Marks the copy of a type that a fleet gives its CAVs."""


def declared_name(type_name: str, vehicle: str) -> str:
    """SUMO names the type of a vehicle with changes of its own `type@vehicle`."""
    return type_name.removesuffix(f"@{vehicle}").removesuffix(FLEET_SUFFIX)


class Declared(NamedTuple):
    """One vehicle type."""

    vehicle_class: str
    following_model: str
    attributes: dict[str, str]
    """As given, with those of a nested model and of the type that it refers to."""
    parameters: dict[str, str]


@dataclass
class VehicleTypes:
    """What a scenario's files declare."""

    types: dict[str, Declared]
    distributions: dict[str, list[str]] = field(default_factory=dict)
    asked_for: set[str] = field(default_factory=set)
    """The types and distributions that the demand names."""
    selected: set[str] = field(default_factory=set)
    """Those by which a rerouter or the like picks its vehicles."""

    def members(self, name: str) -> set[str]:
        """The types that a distribution draws from, or else the type itself."""
        found = [name]
        for each in found:  # grows as it is walked
            found += [inner for inner in self.distributions.get(each, ()) if inner not in found]
        return set(found) - self.distributions.keys()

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
            found.asked_for.add(given.get("type", _DEFAULT_TYPE))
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
