"""Lays out the roads of a UTDF file for netconvert."""

import xml.etree.ElementTree as ET
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_mixed.building.junctions import Match
from sumo_mixed.building.xml import netconvert
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.formats.sumo_xml import element, write_xml
from sumo_mixed.formats.utdf import BEND, EXTERNAL, ROUNDABOUT, SIGNAL, TURNS, Movement, Utdf

_JUNCTION_M = 15.0
"""From a node's centre to its stop lines, roughly."""
_SHORTEST_M, _ENTRY_M = 15.0, 200.0
_CURVE_POINTS = 9
Pair = tuple[str, str]


def cut_out(utdf: Utdf, signals: Sequence[str]) -> set[str]:
    """The nodes of a corridor: those named, those on the way between them, and their bends."""
    beside = defaultdict(set)
    for start, end in utdf.links:
        beside[start].add(end)
        beside[end].add(start)
    known = [name for name, node in utdf.nodes.items() if node.kind == SIGNAL]
    chosen, kept = list[str](), set[str]()
    for name in signals:
        on_street = [k for k in known if name.lower() in map(str.lower, utdf.streets(k))]
        if name not in utdf.nodes and not on_street:
            raise unknown(
                "signal or street", name, {*known, *(k.street for k in utdf.links.values())}
            )
        chosen += [name] if name in utdf.nodes else on_street
    for name in chosen:
        came_from, waiting = {name: ""}, deque([name])
        while waiting:  # no further than the next signal each way
            for onto in sorted(beside[node := waiting.popleft()] - came_from.keys()):
                came_from[onto] = node
                waiting += [onto] * (utdf.nodes[onto].kind != SIGNAL)
        for node in set(chosen) & came_from.keys():
            while node:
                kept.add(node)
                node = came_from[node]
    kept |= {k for each in utdf.controllers.values() if kept & {*each.nodes} for k in each.nodes}
    while bends := {k for node in kept for k in beside[node] - kept if utdf.nodes[k].kind == BEND}:
        kept |= bends
    return kept


class _Road(NamedTuple):
    """One link. Its lanes are numbered as at its end."""

    lane_count: int
    stretches: list[tuple[float, range]]
    """The lanes that each has, and how far before the end it starts; the first is the longest."""
    shape: list[tuple[float, float]]


class Layout:
    """The link from node 3 to 7 ends in the edge 3_7. Before its bays it is 3_7.1, and so on."""

    def __init__(self, utdf: Utdf, inside: set[str]) -> None:
        """Any other node is an end of the network."""
        for node in {k for pair in utdf.links for k in pair} - utdf.nodes.keys():
            raise InputError(f"[Links] has the node {node}, which [Nodes] lacks")
        self._utdf = utdf
        self._inside = {k for k in inside if utdf.nodes[k].kind != EXTERNAL}
        self.lengthened = False
        pairs = [pair for pair in utdf.links if self._inside & {*pair}]
        self._groups = {pair: self._lane_groups(pair) for pair in pairs}
        pairs = [pair for pair in pairs if self._groups[pair] or utdf.links[pair].lanes]
        self._used = {pair: self._used_lanes(pair, set(pairs)) for pair in pairs}
        self._roads = {pair: self._road(pair) for pair in pairs}

    def _lane_groups(self, pair: Pair) -> list[Movement]:
        own = self._utdf.movements.get(pair[1], []) if pair[1] in self._inside else []
        groups = sorted((k for k in own if k.origin == pair[0]), key=lambda k: TURNS.index(k.turn))
        return groups if any(each.lanes for each in groups) else []

    def _used_lanes(self, pair: Pair, pairs: set[Pair]) -> dict[Movement, list[int]]:
        """A turn with traffic and no lane of its own takes the nearest, as it does in Synchro."""
        groups, node = self._groups[pair], pair[1]
        firsts = np.cumsum([0, *(each.lanes for each in groups)]).tolist()
        used = {k: list(range(a, b)) for k, (a, b) in zip(groups, pairwise(firsts), strict=True)}
        open_ = [k for k in groups if (node, k.destination) in pairs]
        for right, left in pairwise(k for k in groups if k.lanes or k in open_):
            if right.lanes and right.shared & 1:
                used[left].insert(0, firsts[groups.index(right) + 1] - 1)
            if left.lanes and left.shared & 2:
                used[right].append(firsts[groups.index(left)])
        for each in open_:
            if not used[each] and each.volume_veh_h:
                used[each] = [min(firsts[groups.index(each)], firsts[-1] - 1)]
        return {each: used[each] for each in open_ if used[each]}

    def _shape(self, pair: Pair) -> list[tuple[float, float]]:
        start, end = (np.array(self._utdf.nodes[node][1:]) for node in pair)
        back = self._utdf.links.get(pair[::-1])
        near_end, near_start = self._utdf.links[pair].curve_m, back and back.curve_m
        points = [start, end]
        if near_end or near_start:
            pulls = start, np.array(near_start or start), np.array(near_end or end), end
            shares = np.linspace(0, 1, _CURVE_POINTS)[:, None]
            weights = (
                (1 - shares) ** 3,
                3 * (1 - shares) ** 2 * shares,
                3 * (1 - shares) * shares**2,
                shares**3,
            )
            points = list(np.hstack(weights) @ np.array(pulls))
        # A queue needs somewhere to stand, or its vehicles would never enter.
        if pair[0] not in self._inside and (short_m := _ENTRY_M - _length_m(points)) > 0:
            away = points[0] - points[1]
            points.insert(0, points[0] + away / max(np.hypot(*away), 0.1) * (short_m + 1))
            self.lengthened = True
        return [(round(float(x), 2), round(float(y), 2)) for x, y in points]

    def _road(self, pair: Pair) -> _Road:
        groups, shape = self._groups[pair], self._shape(pair)
        feeding = (used for (_, end), used in self._used.items() if end == pair[0])
        fed = max(
            (len(v) for k in feeding for m, v in k.items() if m.destination == pair[1]), default=1
        )
        count = sum(each.lanes for each in groups) or max(self._utdf.links[pair].lanes, fed)
        room_m = _length_m(shape) - _JUNCTION_M - _SHORTEST_M
        bays = [
            k for k in groups if k.bay_lanes and k.turn != "T" and k.bay_m + _JUNCTION_M < room_m
        ]
        stretches, lanes, from_m = [], range(count), 0.0
        for bay in sorted(bays, key=lambda each: each.bay_m):
            if len(lanes) - bay.bay_lanes < fed:
                continue
            if bay.bay_m + _JUNCTION_M > from_m + _SHORTEST_M:
                stretches.append((from_m := bay.bay_m + _JUNCTION_M, lanes))
            lanes = lanes[bay.bay_lanes :] if bay.turn[0] == "R" else lanes[: -bay.bay_lanes]
        return _Road(count, [(np.inf, lanes), *reversed(stretches)], shape)

    def _edge(self, pair: Pair, stretch: int = -1) -> str:
        before = len(self._roads[pair].stretches) - 1 - stretch if stretch >= 0 else 0
        return "_".join(pair) + f".{before}" * (before > 0)

    def matches(self) -> Iterator[Match]:
        """Each junction's movements, with their edges."""
        for node in self._utdf.movements:
            edges = {
                each.name: (self._edge(pair), self._edge((node, each.destination), 0))
                for pair, used in self._used.items()
                if pair[1] == node
                for each in used
            }
            if edges:
                yield Match(node, edges, utdf=node)

    def _end(self, pair: Pair, which: int) -> str:
        """Each edge that leaves the network has its own end, so none leads back in."""
        return pair[which] if pair[which] in self._inside else f"{'_'.join(pair)}.end"

    def _nodes(self) -> Iterator[ET.Element]:
        run_by = {
            k: name
            for name, each in self._utdf.controllers.items()
            if each.phases
            for k in each.nodes
        }
        for name in sorted(self._inside & {k for pair in self._roads for k in pair}):
            node, more = self._utdf.nodes[name], {"type": "priority"}
            signs = [
                max(k.sign for k in v) for (_, end), v in self._groups.items() if end == name and v
            ]
            if node.kind == SIGNAL:
                more = {"type": "traffic_light", "tl": run_by.get(name, name)}
            elif 1 in signs and node.kind != ROUNDABOUT:
                more = {"type": "allway_stop" if set(signs) == {1} else "priority_stop"}
            yield element("node", id=name, x=node.x_m, y=node.y_m, **more)
        for pair, road in self._roads.items():
            for which in (0, -1):
                if pair[which] not in self._inside:
                    x_m, y_m = road.shape[which]
                    yield element("node", id=self._end(pair, which), x=x_m, y=y_m)

    def _edges(self) -> Iterator[ET.Element]:
        for pair, road in self._roads.items():
            link, splits = self._utdf.links[pair], []
            for place, (from_m, lanes) in enumerate(
                road.stretches if len(road.stretches) > 1 else ()
            ):
                ids = {"idBefore": self._edge(pair, place - 1), "idAfter": self._edge(pair, place)}
                more = {"id": f"{self._edge(pair)}.bay{place}", **ids} if place else {}
                at_m = round(-from_m, 2) if place else 0
                splits.append(element("split", pos=at_m, lanes=" ".join(map(str, lanes)), **more))
            yield element(
                "edge",
                splits,
                id=self._edge(pair, 0),
                from_=self._end(pair, 0),
                to=self._end(pair, 1),
                numLanes=road.lane_count,
                speed=round(link.speed_m_s, 2),
                **({"name": link.street} if link.street else {}),
                priority=1 if any(each.sign for each in self._groups[pair]) else 2,
                shape=" ".join(f"{x},{y}" for x, y in road.shape),
            )

    def _connections(self) -> Iterator[ET.Element]:
        for pair, used in self._used.items():
            for each, lanes in used.items():
                onto = pair[1], each.destination
                count = len(self._roads[onto].stretches[0][1])
                first = max(count - len(lanes), 0) if each.turn[0] in "LU" else 0
                ends = {"from_": self._edge(pair), "to": self._edge(onto, 0)}
                for place, lane in enumerate(lanes, first):
                    yield element("connection", fromLane=lane, toLane=min(place, count - 1), **ends)

    def write(self, folder: Path) -> Path:
        """Returns the network."""
        if not self._roads:
            raise InputError("the UTDF file has no road with a lane")
        return netconvert(
            folder / "roads.net.xml",
            *("--node-files", write_xml(folder / "nodes.xml", "nodes", self._nodes())),
            *("--edge-files", write_xml(folder / "edges.xml", "edges", self._edges())),
            "--connection-files",
            write_xml(folder / "connections.xml", "connections", self._connections()),
            "--no-turnarounds",
        )


def _length_m(points: Sequence[object]) -> float:
    return float(np.hypot(*np.diff(np.array(points), axis=0).T).sum())
