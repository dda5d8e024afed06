"""Writes a vehicle or a person as an element of its own, with all that SUMO drew for it."""

import copy
import xml.etree.ElementTree as ET
from collections.abc import Collection

from sumo_mixed.simulation.census import Person
from sumo_mixed.simulation.demand.files import Source
from sumo_mixed.simulation.demand.selection import Chosen

_FLOW_ONLY = (
    "begin", "end", "number", "period", "probability", "vehsPerHour", "personsPerHour", "perHour",
)  # fmt: skip


def _pin_route(element: ET.Element, chosen: Chosen) -> None:
    drawn = chosen.original
    if "route" in element.attrib and not drawn.route_name.startswith("!"):
        element.set("route", drawn.route_name)
    for place, child in enumerate(element):
        if child.tag != "routeDistribution":
            continue
        if not drawn.route_name.startswith("!"):  # it drew a route that stands by itself
            element.set("route", drawn.route_name)
            del element[place]
        elif same := [r for r in child if tuple(r.get("edges", "").split()) == drawn.due.route]:
            element[place] = same[0]
        return


def _pin_stops(element: ET.Element, chosen: Chosen) -> None:
    """SUMO moves the times of an evenly spaced flow's stops with each vehicle, and no others."""
    shift_s = 0.0 if chosen.source.is_random else chosen.shift_s
    # Those of a route that stands by itself come first, and count from the departure.
    stops = reversed(list(element.iter("stop")))
    for stop, times_s in zip(stops, reversed(chosen.original.stop_times_s), strict=False):
        for key, time_s in zip(("until", "arrival"), times_s, strict=True):
            if key in stop.attrib and time_s >= 0:
                stop.set(key, f"{max(time_s + shift_s, 0.0):.3f}")


def copy_mark(names: Collection[str]) -> str:
    """What stands between a name and a copy's number: `#`, or more where that gives one in use."""
    stems = {stem for name in names if (stem := name.rstrip("0123456789")) != name}
    mark = "#"
    while any(name + mark in stems for name in names):
        mark += "#"
    return mark


def _single(source: Source, tag: str) -> ET.Element:
    element = copy.deepcopy(source.element)
    if source.is_flow:
        element.tag = tag
        element.attrib = {k: v for k, v in element.items() if k not in _FLOW_ONLY}
    return element


def element_of(chosen: Chosen, mark: str = "#") -> ET.Element:
    """A `vehicle` or a `trip`. A copy draws its own speed factor and devices."""
    source, drawn = chosen.source, chosen.original
    has_route = "route" in source.element.attrib
    has_route |= any(child.tag.startswith("route") for child in source.element)
    element = _single(source, "vehicle" if has_route else "trip")
    element.set("id", f"{drawn.due.name}{mark}{chosen.copy}" if chosen.copy else drawn.due.name)
    element.set("type", drawn.due.type)
    if not chosen.copy:
        element.set("speedFactor", repr(drawn.speed_factor))
        # Before any stop or route, which would take a parameter for its own.
        element[:0] = [ET.Element("param", key=key, value=has) for key, has in drawn.devices]
    _pin_route(element, chosen)
    if not source.is_triggered:
        element.set("depart", f"{chosen.due_s:.3f}")
        _pin_stops(element, chosen)
    return element


def person_element(source: Source, person: Person) -> ET.Element:
    """A `person`."""
    element = _single(source, "person")
    element.attrib |= {"id": person.name, "type": person.type, "depart": f"{person.due_s:.3f}"}
    element.set("speedFactor", repr(person.speed_factor))
    return element
