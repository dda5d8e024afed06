"""Decides which vehicles stay as they are at any demand: services, and staged incidents."""

import xml.etree.ElementTree as ET
from collections import defaultdict

from sumo_mixed.errors import InputError, first_few, warn
from sumo_mixed.simulation.demand.files import Files, Source
from sumo_mixed.simulation.sumo.spelling import parse_flag, parse_number
from sumo_mixed.simulation.vehicles.occupancy import TRANSIT_CLASSES

_SERVICE_STOPS = frozenset(
    {"busStop", "trainStop", "containerStop", "triggered", "containerTriggered", "expected",
     "expectedContainers", "join", "split"}
)  # fmt: skip
_KEY = "sumo-mixed.scaled"
_NAMED = 3


def awaited(files: Files) -> set[Source]:
    """The sources of the vehicles that wait for someone, or that someone asks for by name."""
    names = {
        name
        for element in files.all("ride", "transport", "stop")
        for key in ("lines", "intended", "join", "split")
        for name in element.get(key, "").split()
    }
    return {
        source
        for source in files.sources
        if source.is_triggered
        or source.name in names
        or any(vehicle.due.name in names for vehicle in source.vehicles)
    }


def _blocks_a_lane(stop: ET.Element) -> bool:
    is_aside = (parking := stop.get("parking", "false")) == "opportunistic" or parse_flag(parking)
    is_aside |= "parkingArea" in stop.attrib or "chargingStation" in stop.attrib
    return not is_aside and not parse_number(stop.get("speed", "0")) > 0


def _users_choice(source: Source) -> bool | None:
    """Whether the scenario says that this one is to be scaled."""
    if (given := source.element.find(f"param[@key='{_KEY}']")) is None:
        return None
    if (value := given.get("value", "").lower()) not in ("true", "false"):
        raise InputError(f"the {_KEY} of '{source.name}' is '{value}'; make it true or false")
    return value == "true"


def _stops_among(
    distribution: ET.Element, routes: dict[str | None, ET.Element]
) -> list[ET.Element]:
    names = [*distribution.get("routes", "").split(), *(each.get("refId") for each in distribution)]
    members = [distribution, *(routes[name] for name in names if name in routes)]
    return [stop for each in members for stop in each.iter("stop")]


def _listed(names: list[str]) -> str:
    return first_few([f"'{name}'" for name in names], _NAMED)


def _name_blockers(singles: list[str], flows: list[str]) -> None:
    """Nothing tells an accident from a delivery van, so the user hears how each was taken."""
    if singles:
        warn(
            "A single vehicle that stops in a lane is taken for an incident, and is there once at "
            f"any demand: {_listed(singles)}. To scale one as traffic, give it "
            f'<param key="{_KEY}" value="true"/>.'
        )
    if flows:
        warn(
            f"A flow whose vehicles stop in a lane is scaled as traffic: {_listed(flows)}. If one "
            f'is an incident, give it <param key="{_KEY}" value="false"/>.'
        )


def unscaled(files: Files, names_incidents: bool) -> set[Source]:
    """Public transport, dispatched taxis, incidents, and whatever the scenario marks."""
    classes: dict[str | None, set[str]] = defaultdict(set)
    for source in files.sources:
        classes[source.element.get("type")].update(each.vehicle_class for each in source.vehicles)
    routes = {route.get("id"): route for route in files.all("route") if "id" in route.attrib}
    drawn_stops = {
        each.get("id"): _stops_among(each, routes)
        for each in files.all("routeDistribution")
        if "id" in each.attrib
    }
    kept, incidents, blocking_flows = set(), [], []
    for source in files.sources:
        element, choice = source.element, _users_choice(source)
        stops = [*element.iter("stop"), *routes.get(element.get("route"), element).iter("stop")]
        own_classes = classes[element.get("type")]
        is_service = (
            bool(element.get("line"))
            # A bus that is drawn from a mix with cars is part of the general traffic.
            or (bool(own_classes) and own_classes <= TRANSIT_CLASSES)
            or any(not _SERVICE_STOPS.isdisjoint(stop.attrib) for stop in stops)
            or any(vehicle.is_dispatched for vehicle in source.vehicles)
        )
        stops += drawn_stops.get(element.get("route"), ())
        is_single = not source.is_flow or element.get("number") == "1"
        is_single |= len(source.vehicles) == 1 and not source.is_random
        if choice is False or (choice is None and is_service):
            kept.add(source)
        elif choice is None and any(map(_blocks_a_lane, stops)):
            if is_single:
                kept.add(source)
                incidents.append(source.name)
            else:
                blocking_flows.append(source.name)
    if names_incidents:
        _name_blockers(incidents, blocking_flows)
    return kept
