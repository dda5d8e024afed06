"""Finds which edges a junction's compass directions and turns stand for."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from sumo_mixed.building.xml import Net, roads, turns
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.formats.counts import BEARINGS

_HEADING_M = 30.0
_FURTHEST_DEG, _CLEARLY_DEG = 70.0, 15.0
"""How far an approach may be off its direction, and how much worse a rival match must be."""
_NOT_OF_A_NAME = re.compile(
    r"\b(n|s|e|w|north|south|east|west|[nsew]b|st|street|rd|road|ave?|avenue|dr|drive|blvd|boulevard"
    r"|ln|lane|way|pkwy|parkway|hwy|highway|pl|place|ct|court)\b"
)


@dataclass
class Match:
    """A junction of the network, and what the files call it."""

    junction: str
    edges: dict[str, tuple[str, str]]
    """By movement, such as NBL: its approach and its exit."""
    counts: str = ""
    utdf: str = ""


def street_key(name: str) -> str:
    """The same for "E University Dr" and "University Drive"."""
    words = re.sub(r"[\W_]+", " ", name.lower())
    return " ".join(_NOT_OF_A_NAME.sub("", words).split()) or words.strip()


def _bearing(edge: Any, at_end: bool) -> float:
    from sumolib.geomhelper import polyLength, positionAtShapeOffset

    shape = edge.getShape()
    length_m = polyLength(shape)
    span_m = min(_HEADING_M, length_m)
    start_m = length_m - span_m if at_end else 0.0
    (x, y), (to_x, to_y) = (positionAtShapeOffset(shape, k) for k in (start_m, start_m + span_m))
    return math.degrees(math.atan2(to_x - x, to_y - y))


def _to_the_right_deg(bearing: float, other: float) -> float:
    return (other - bearing + 180) % 360 - 180


class Junction:
    """A node, or all the nodes of one signal."""

    def __init__(self, name: str, nodes: Collection[Any], is_signal: bool) -> None:
        self.name, self.nodes, self.is_signal = name, nodes, is_signal
        arriving = (edge for node in nodes for edge in node.getIncoming() if not edge.getFunction())
        self.approaches = {
            edge.getID(): edge
            for edge in arriving
            if edge.allows("passenger") and edge.getFromNode() not in nodes
        }
        touching = (edge for node in nodes for edge in (*node.getIncoming(), *node.getOutgoing()))
        self.streets = {street_key(edge.getName()) for edge in touching if edge.getName()}

    def ways(self, edge: Any, before: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
        """From an approach, edge by edge, to each exit."""
        if before and edge.getToNode() not in self.nodes:
            yield *before, edge
        elif edge not in before:
            for onward in turns(edge):
                yield from self.ways(onward, (*before, edge))

    def exits(self, approach: str) -> dict[str, str]:
        """By turn. Of two lefts or rights, the sharper is L2 or R2."""
        edge, angles, letters = self.approaches[approach], {}, {}
        for way in sorted(self.ways(edge), key=len, reverse=True):
            name = way[-1].getID()
            angle = angles[name] = _to_the_right_deg(_bearing(edge, True), _bearing(way[-1], False))
            guess = "t" if abs(angle) > 155 else "s" if abs(angle) < 45 else "lr"[angle > 0]
            letters[name] = (
                turns(edge)[way[1]][0].getDirection().lower() if len(way) == 2 else guess
            )
        found: dict[str, str] = {}
        for name in sorted(angles, key=lambda each: abs(angles[each])):
            turn = {"s": "T", "t": "U"}.get(letters[name], letters[name].upper())
            turn = "LR"[angles[name] > 0] if turn == "T" and turn in found else turn
            found.setdefault(f"{turn}2" if turn in found else turn, name)
        return found

    def directions(self, wanted: Collection[str], given: Mapping[str, str]) -> dict[str, str]:
        """The approach of each direction. Raises an `InputError` where that is not clear."""
        for edge in set(given.values()) - self.approaches.keys():
            raise unknown(f"approach of junction '{self.name}':", edge, self.approaches)
        open_ = sorted(set(wanted) - given.keys())
        free = [edge for edge in self.approaches if edge not in given.values()]
        bearings = {edge: _bearing(self.approaches[edge], True) for edge in free}

        def off_deg(direction: str, edge: str) -> float:
            if not edge:
                return 2 * _FURTHEST_DEG
            off = abs(_to_the_right_deg(BEARINGS[direction], bearings[edge]))
            return off if off <= _FURTHEST_DEG else math.inf

        options = set(permutations([*free, *[""] * min(len(open_), 2)], len(open_)))
        ranked = sorted((sum(map(off_deg, open_, each)), each) for each in options)
        if not ranked or math.isinf(ranked[0][0]):
            raise InputError(
                f"junction '{self.name}' has no approaches to match {', '.join(open_)}"
            )
        (least_deg, best), rivals = ranked[0], ranked[1:]
        for cost_deg, rival in rivals:
            differing = [k for k, a, b in zip(open_, best, rival, strict=True) if a != b]
            if cost_deg - least_deg < _CLEARLY_DEG * len(differing):
                edges = ", ".join(f"'{k}' heads {v % 360:.0f}°" for k, v in bearings.items())
                raise InputError(
                    f"at junction '{self.name}' it is not clear which approach is {differing[0]} "
                    f"({edges})"
                )
        return {**given, **{k: edge for k, edge in zip(open_, best, strict=True) if edge}}


def junctions_of(net: Net) -> dict[str, Junction]:
    """Each node by its name, and each signal by its own where no node has that."""
    found = {
        node.getID(): Junction(node.getID(), [node], node.getType().startswith("traffic_light"))
        for node in dict.fromkeys(edge.getToNode() for edge in roads(net))
    }
    for signal in net.getTrafficLights():
        lanes = (lane for lane, _, _ in signal.getConnections())
        nodes = list(dict.fromkeys(lane.getEdge().getToNode() for lane in lanes))
        if signal.getID() not in found and nodes:
            found[signal.getID()] = Junction(signal.getID(), nodes, True)
            for node in nodes:
                if part := found.get(node.getID()):
                    part.is_signal = False  # the signal stands for it
    return found
