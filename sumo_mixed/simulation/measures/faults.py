"""Warns of what makes a user's own scenario unfit, each with its place and a remedy."""

from collections import Counter
from collections.abc import Iterable

from sumo_mixed.errors import first_few, warn
from sumo_mixed.simulation.lanes import is_for_cars, road_of
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.signals.movements import crossing_of
from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.sumo.messages import NO_GREEN
from sumo_mixed.simulation.world import World

_CAR_M, _CHANGING_M = 5.0, 15.0
_KEPT_OUT_SHARE, _KEPT_OUT_S = 0.01, 60.0
_LOCKED_VEHICLES, _LOCKED_S = 5, 240.0
_USUAL_FLOWS_VEH_H = 1300.0, 2300.0
_MOST_PLACES = 3


class Faults(Measure):
    """The faults of the traffic are the model's only while no method acts."""

    def __init__(self, world: World, is_untouched: bool) -> None:
        self._world, self._sumo, self._is_untouched = world, world.sumo, is_untouched
        self._teleporting = bare(world.sumo, "simulation").getStartingTeleportIDList
        self._teleports = Counter[str]()
        self._check_greens()
        self._check_lanes()

    def _places(self, edges: Iterable[str]) -> str:
        streets = {edge: self._sumo.edge.getStreetName(edge) for edge in edges}
        named = [f"'{edge}'" + f" ({street})" * bool(street) for edge, street in streets.items()]
        return first_few(named, _MOST_PLACES)

    def _check_greens(self) -> None:
        for signal in self._world.signals:
            served, unserved = set[tuple[str, str]](), set[tuple[str, str]]()
            for place, movement in enumerate(signal.movements):
                goes = any(phase.state[place] in "GgsOo" for phase in signal.follower.phases)
                for link in (each for each in movement.links if not crossing_of(each)):
                    (served if goes else unserved).add((road_of(link.start), road_of(link.end)))
            if never := sorted(unserved - served):
                warn(
                    f"{NO_GREEN.format(signal=signal.name)} for {len(never)} of its turns, from "
                    f"{self._places(start for start, _ in never)}; add them to a phase."
                )

    def _check_lanes(self) -> None:
        lanes, fed = self._world.lanes, {k for onto in self._world.lanes.onto for k in onto}
        links = (link for movement in self._world.signals.movements for link in movement.links)
        names = dict.fromkeys(link.start for link in links if not link.start.startswith(":"))
        numbers = [lanes.index[name] for name in names if is_for_cars(self._sumo, name)]
        if short := [lanes.names[k] for k in numbers if lanes.length_m[k] < _CAR_M]:
            warn(
                f"The lanes before a signal on {self._places(map(road_of, short))} are too short "
                "for a car, so its detectors miss the queue; join the junctions at their two ends."
            )
        cut_off = (k for k in numbers if k not in fed and not lanes.is_at_edge[k])
        if stranded := [lanes.names[k] for k in cut_off if lanes.length_m[k] < _CHANGING_M]:
            warn(
                f"On {self._places(map(road_of, stranded))}, no lane leads to a turn's lane, and "
                "there is hardly room to change into it; connect that lane, or lengthen it."
            )

    def observe(self, step: Step) -> None:
        if self._is_untouched and (names := self._teleporting()):
            vehicle, gone = self._sumo.vehicle, self._sumo.simulation.getArrivedIDList()
            for name in set(names).difference(gone):  # it has been moved on by one edge
                self._teleports[
                    vehicle.getRoute(name)[max(vehicle.getRouteIndex(name) - 1, 0)]
                ] += 1

    def _worst(self, edges: Iterable[str]) -> str:
        counts = Counter(edges)
        return self._places([min(counts, key=lambda edge: (-counts[edge], edge))])

    def finish(self) -> None:
        if not self._is_untouched:
            return
        vehicle, waiting = self._sumo.vehicle, self._sumo.simulation.getPendingVehicles()
        kept_out = [name for name in waiting if vehicle.getDepartDelay(name) > _KEPT_OUT_S]
        if len(kept_out) > _KEPT_OUT_SHARE * (len(self._world.register) + len(waiting)):
            place = self._worst(vehicle.getRoute(name)[0] for name in kept_out)
            warn(
                f"Over 1% of the vehicles never entered, most of all at {place}; check its demand, "
                "its lanes and its green, or lengthen it."
            )
        if self._teleports:
            place = self._worst(self._teleports.elements())
            warn(
                f"Vehicles were stuck or crashed, and were teleported, most of all near {place}; "
                "check its connections, right of way and greens."
            )
        locked = [name for name in vehicle.getIDList() if vehicle.getWaitingTime(name) > _LOCKED_S]
        if len(locked) >= _LOCKED_VEHICLES:
            place = self._worst(vehicle.getRoute(k)[vehicle.getRouteIndex(k)] for k in locked)
            warn(
                f"The run ended in a gridlock, most of all on {place}; look there for queues that "
                "block each other, or for a turn that finds no gap."
            )

    def close(self, outcome: Outcome) -> None:
        table = outcome.recording.approaches
        if not self._is_untouched or table is None:
            return
        measured = table[table["saturation_source"] == "measured"]
        flow_veh_h = (measured["saturation_flow_veh_h"] / measured["lanes"]).median()
        if flow_veh_h < _USUAL_FLOWS_VEH_H[0] or flow_veh_h > _USUAL_FLOWS_VEH_H[1]:
            warn(
                f"At most signals, queues leave far {'faster' if flow_veh_h > 1900 else 'slower'} "
                "than the field's usual 1,900 veh/h a lane, as approaches.csv shows; set "
                "humans.saturation_flow_veh_h."
            )
