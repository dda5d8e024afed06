"""Puts a survey's counts on a network's edges, and finds those that cannot be true."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sumo_mixed.building.junctions import Match
from sumo_mixed.building.period import Period
from sumo_mixed.building.xml import Net, place, turns
from sumo_mixed.errors import unknown
from sumo_mixed.formats.counts import Bin, Survey

_LONGEST_TURN = 4
"""The most edges that a turn may take from its approach to its exit, through a joined junction."""
_LANE_VEH_H, _SIGNAL_LANE_VEH_H = 2400.0, 1900.0
_UNBALANCED_GEH = 10.0
_FEW_VEH_H = 10.0


@dataclass
class Count:
    """One movement, or one edge where `end` is empty."""

    name: str
    start: str
    end: str
    bins: Sequence[Bin]
    flow_veh_h: float
    way: tuple[str, ...]
    """Its edges in a row; none if the network has no such turn."""
    use: str = "fitted"
    """Or "held out", "impossible", or "no such turn"."""


def geh(simulated_veh_h: float, observed_veh_h: float) -> float:
    """The GEH statistic, of two hourly flows."""
    total = simulated_veh_h + observed_veh_h
    return math.sqrt(2 * (simulated_veh_h - observed_veh_h) ** 2 / total) if total else 0.0


def edge_of(net: Net, name: str) -> Any:
    """Raises an `InputError` for one that the network lacks."""
    if not net.hasEdge(name):
        raise unknown("edge in the counts:", name, [each.getID() for each in net.getEdges()][:999])
    return net.getEdge(name)


def _way(net: Net, start: str, end: str) -> list[Any]:
    """The fewest edges from one to the other, with both."""
    ways, last = [[edge_of(net, start)]], edge_of(net, end or start)
    for _ in range(_LONGEST_TURN + 1):
        if found := next((way for way in ways if way[-1] is last), None):
            return found if last.allows("passenger") else []
        ways = [[*way, onward] for way in ways for onward in turns(way[-1])]
    return []


def _capacity_veh_h(way: Sequence[Any]) -> float:
    """With a green that never ends."""
    onward = turns(way[0])
    links = onward[way[1]] if len(way) > 1 else [k for each in onward.values() for k in each]
    lanes = len({link.getFromLane() for link in links}) or way[0].getLaneNumber()
    has_signal = any(link.getTLSID() for link in links)
    return float(lanes * (_SIGNAL_LANE_VEH_H if has_signal else _LANE_VEH_H))


def counts_on(
    net: Net, survey: Survey, matches: Sequence[Match], period: Period
) -> tuple[list[Count], list[str]]:
    """Also a sentence for each that cannot be used."""
    found = [(" to ".join(filter(None, edges)), edges, bins) for edges, bins in survey.bins.items()]
    by_sheet: Mapping[str, Match] = {each.counts: each for each in matches}
    for sheet in survey.sheets:
        match = by_sheet[sheet.name]
        for movement, bins in sheet.bins.items():
            found.append(
                (f"{match.junction} {movement}", match.edges.get(movement, ("", "")), bins)
            )
    counts, notes, uncounted = [], [], []
    for name, (start, end), bins in found:
        if (flow_veh_h := period.flow_veh_h(bins)) is None:
            uncounted.append(name)
            continue
        way = _way(net, start, end) if start else []
        count = Count(name, start, end, bins, flow_veh_h, tuple(edge.getID() for edge in way))
        capacity_veh_h = _capacity_veh_h(way) if way else 0.0
        if not capacity_veh_h:
            count.use = "no such turn"
            if flow_veh_h >= _FEW_VEH_H:
                notes.append(
                    f"{name} has {flow_veh_h:,.0f} veh/h, but the network has no such turn; add "
                    "it, or correct the match."
                )
        elif flow_veh_h > capacity_veh_h:
            count.use = "impossible"
            notes.append(
                f"{name} has {flow_veh_h:,.0f} veh/h, and its lanes could carry no more than "
                f"{capacity_veh_h:,.0f}. It is left out; look for a typing error."
            )
        counts += [count] * bool(capacity_veh_h or flow_veh_h)
    if uncounted:
        notes.append(f"Some counts, such as {uncounted[0]}, have nothing for {period}.")
    if partial := [
        k.name for k in counts if sum(map(period.overlap_s, k.bins)) < period.length_s - 1
    ]:
        notes.append(
            f"Some counts, such as {partial[0]}, cover only a part of {period}, and are "
            "scaled up to all of it."
        )
    return counts, [*notes, *_unbalanced(net, [each for each in counts if each.use == "fitted"])]


def _unbalanced(net: Net, counts: Sequence[Count]) -> Iterator[str]:
    """Compares what turns onto a road with what leaves it at the next counted junction."""
    onto, off = defaultdict(list), defaultdict(list)
    for count in (each for each in counts if each.end):
        onto[count.end].append(count)
        off[count.start].append(count)
    for name, arriving in onto.items():
        edge, passed = net.getEdge(name), set[Any]()
        while edge is not None and edge.getID() not in off and edge not in passed:
            passed.add(edge)
            ahead = (k for k, links in turns(edge).items() if links[0].getDirection() == "s")
            edge = next(ahead, None)
        leaving = off.get(edge.getID(), []) if edge is not None else []
        into, out = (sum(each.flow_veh_h for each in side) for side in (arriving, leaving))
        if leaving and geh(into, out) > _UNBALANCED_GEH:
            names = [", ".join(each.name for each in side) for side in (arriving, leaving)]
            yield (
                f"The counts do not balance on {place(edge)}: {into:,.0f} veh/h come by "
                f"{names[0]}, and {out:,.0f} leave by {names[1]}. Check them, unless a side road "
                "explains it."
            )
