"""Reads the network's shapes, so that a result folder can draw it without the scenario."""

import re
import struct
from collections.abc import Iterable, Mapping
from typing import Any

from sumo_mixed.simulation.measures.measure import Measure, Outcome
from sumo_mixed.simulation.signals.movements import crossing_of
from sumo_mixed.simulation.world import World

_FOR_WALKERS = re.compile(r":.*_([cw])\d+_\d+")


def _flat(shape: Iterable[tuple[float, float]]) -> list[float]:
    return [round(value, 2) for point in shape for value in point[:2]]


def _outline(world: World, junction: str) -> list[float]:
    try:
        return _flat(world.sumo.junction.getShape(junction))
    except struct.error:  # the socket's client cannot read a shape that has no point
        return []


def _kind(world: World, name: str) -> str:
    if found := _FOR_WALKERS.fullmatch(name):
        return "crossing" if found[1] == "c" else "walking_area"
    if world.sumo.lane.getAllowed(name) == ("pedestrian",):
        return "footway"
    return "junction" if name.startswith(":") else "road"


def _shapes(world: World, view: Mapping[str, float]) -> dict[str, Any]:
    sumo, lanes = world.sumo, world.lanes
    return {
        "lanes": [
            {
                "name": name,
                "kind": _kind(world, name),
                "street": sumo.edge.getStreetName(sumo.lane.getEdgeID(name)),
                "nodes": [lanes.from_node[number], lanes.node[number]],
                "length_m": lanes.length_m[number],
                "width_m": sumo.lane.getWidth(name),
                "shape": _flat(sumo.lane.getShape(name)),
            }
            for number, name in enumerate(lanes.names)
        ],
        "nodes": [_outline(world, name) for name in sumo.junction.getIDList()],
        "movements": [
            list(dict.fromkeys(lanes.index[crossing_of(k) or k.start] for k in movement.links))
            for movement in world.signals.movements
        ],
        "view": dict(view),
    }


class Geometry(Measure):
    """The contents of geometry.json.gz, which docs/reference/columns.md describes."""

    def __init__(self, world: World, view: Mapping[str, float]) -> None:
        self._shapes = _shapes(world, view)

    def close(self, outcome: Outcome) -> None:
        outcome.recording.geometry = self._shapes
