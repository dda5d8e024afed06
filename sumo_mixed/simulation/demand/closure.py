"""Sends the vehicles whose routes are shut round by the fastest way, and lists those with none."""

import copy
import functools
import xml.etree.ElementTree as ET
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.child_process import in_child_process
from sumo_mixed.simulation.demand.files import Files
from sumo_mixed.simulation.demand.selection import Chosen
from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.simulation.measures.backlog import Due
from sumo_mixed.simulation.sumo.closed_network import write_closed
from sumo_mixed.simulation.sumo.configuration import Configuration, Given
from sumo_mixed.simulation.sumo.connection import Backend, Sumo
from sumo_mixed.simulation.sumo.launch import Wanted, launched
from sumo_mixed.simulation.sumo.scratch import temporary_folder

CLOSED = "simulation.closed"
Edges = tuple[str, ...]


class _Journey(NamedTuple):
    vehicle_class: str
    route: Edges
    """Empty for a trip, which SUMO routes itself."""
    waypoints: Edges


def _finder(sumo: Sumo) -> Callable[[str, str, str], Edges]:
    @functools.cache
    def type_of(vehicle_class: str) -> str:
        sumo.vehicletype.copy("DEFAULT_VEHTYPE", name := f"sumo-mixed-{vehicle_class}")
        sumo.vehicletype.setVehicleClass(name, vehicle_class)
        return name

    @functools.cache
    def find(start: str, end: str, vehicle_class: str) -> Edges:
        try:
            return tuple(sumo.simulation.findRoute(start, end, type_of(vehicle_class)).edges)
        except Exception as error:
            if type(error).__name__ != "TraCIException":  # each backend has its own class
                raise
            return ()  # it may not use the first edge

    return find


def _routes(
    configuration: Configuration, backend: Backend, edges: Collection[str], journeys: list[_Journey]
) -> list[Edges]:
    """For each journey: its own route if that is still open, a detour, or nothing."""
    options = {"route-files": "", "ignore-route-errors": True, "no-warnings": True}
    with (
        temporary_folder() as scratch,
        launched(configuration, 1, scratch, options, backend, Wanted(trips=False)) as sumo,
    ):
        find, found = _finder(sumo), []
        for vehicle_class, route, waypoints in journeys:
            turns = (k for k in pairwise(route) if k[0] in edges or k[1] in edges)
            if len(route) > 1 and all(find(*turn, vehicle_class) == turn for turn in turns):
                found.append(route)
                continue
            legs = [find(*leg, vehicle_class) for leg in pairwise(waypoints)]
            whole = (waypoints[0], *(edge for leg in legs for edge in leg[1:]))
            found.append(whole if all(legs) else ())
    return found


def _journey(chosen: Chosen, element: ET.Element) -> _Journey:
    listed, is_trip = chosen.original, element.tag == "trip"
    between = element.get("via", "").split() or map(road_of, listed.stop_lanes)
    waypoints = listed.due.route[0], *between, listed.due.route[-1]
    return _Journey(listed.vehicle_class, () if is_trip else listed.due.route, waypoints)


class Closure:
    """Of one run. `stranded` has the vehicles that have no route left."""

    def __init__(self, configuration: Configuration, names: Sequence[str]) -> None:
        self._configuration, self._names = configuration, names
        self.stranded: list[Due] = []
        if len(configuration.files("net-file")) != 1:
            raise InputError(f"{CLOSED} needs a scenario with one net-file")

    def applied(self, configuration: Configuration) -> Configuration:
        """With the network that `rerouted` has written."""
        given = Given(str(self._network), (self._network,), CLOSED)
        return replace(configuration, given={**configuration.given, "net-file": given})

    def rerouted(
        self, chosen: Sequence[Chosen], elements: list[ET.Element], files: Files, backend: Backend
    ) -> tuple[list[ET.Element], list[ET.Element]]:
        """The elements of those that can still drive, and the new routes that they name."""
        (source,), self._network = self._configuration.files("net-file"), files.folder / "net.xml"
        shut = write_closed(source, self._network, self._names, bool(files.person_sources))
        journeys = list(map(_journey, chosen, elements))
        distinct, edges = list(dict.fromkeys(journeys)), set(map(road_of, shut))
        task = self.applied(self._configuration), backend, edges, distinct
        route_of = dict(zip(distinct, in_child_process(_routes, *task), strict=True))
        kept, detours = [], dict[tuple[str, Edges], ET.Element]()
        for each, element, journey in zip(chosen, elements, journeys, strict=True):
            if not (route := route_of[journey]) or shut.intersection(each.original.stop_lanes):
                due = each.original.due
                self.stranded.append(Due(element.attrib["id"], due.type, each.due_s, due.route))
                continue
            for key, edge in (("departLane", route[0]), ("arrivalLane", route[-1])):
                if f"{edge}_{element.get(key)}" in shut:
                    del element.attrib[key]
            if journey.route and route != journey.route:
                if (own := element.find("route")) is None:
                    if (name := (element.attrib["route"], route)) not in detours:
                        detours[name] = _copied_route(files, name[0], journey.route)
                        detours[name].set("id", f"sumo-mixed-detour-{len(detours)}")
                    element.set("route", (own := detours[name]).attrib["id"])
                own.set("edges", " ".join(route))
                own.attrib.pop("repeat", None)
            kept.append(element)
        return kept, list(detours.values())


def _copied_route(files: Files, name: str, edges: Edges) -> ET.Element:
    """With its stops. One in a distribution may have no name."""
    named = (each for each in files.all("route") if each.get("id") == name)
    drawn = (k for each in files.all("routeDistribution") for k in each.findall("route"))
    alike = (each for each in drawn if tuple(each.get("edges", "").split()) == edges)
    found = next(named, None)
    return copy.deepcopy(next(alike, ET.Element("route")) if found is None else found)
