"""Reads who passed where from SUMO's record of the routes that were driven."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sumo_mixed.building.period import HOUR_S, Period
from sumo_mixed.simulation.sumo.spelling import parse_seconds

FILE = "driven.xml"
OPTIONS = (
    *("--vehroute-output", FILE),
    *(f"--vehroute-output.{k}=true" for k in ("exit-times", "write-unfinished", "last-route")),
)


class Passages:
    """A vehicle counts at the moment at which it leaves an edge."""

    def __init__(self, path: Path, period: Period) -> None:
        self._period = period
        self._left: dict[str, list[tuple[list[str], list[float], int]]] = defaultdict(list)
        for _, route in ET.iterparse(path):
            if route.tag == "route" and "exitTimes" in route.attrib:
                edges = route.attrib["edges"].split()
                times_s = list(map(parse_seconds, route.attrib["exitTimes"].split()))
                for place, (edge, time_s) in enumerate(zip(edges, times_s, strict=False)):
                    if period.begin_s <= time_s < period.end_s:
                        self._left[edge].append((edges, times_s, place))

    def flow_veh_h(self, way: tuple[str, ...]) -> float:
        """Over these edges in a row."""
        left = self._left[way[0]] if way else []
        count = sum(tuple(edges[at : at + len(way)]) == way for edges, _, at in left)
        return HOUR_S * count / self._period.length_s

    def _times_s(self, start: str, end: str) -> Iterator[float]:
        for edges, times_s, at in self._left[start]:
            if (
                end in edges[at + 1 : len(times_s)]
                and (left_s := times_s[edges.index(end, at + 1)]) > 0
            ):
                yield left_s - times_s[at]

    def travel_time_s(self, start: str, end: str) -> float:
        """From the end of one edge to the end of the other; NaN if nobody drove that."""
        times_s = list(self._times_s(start, end))
        return float(np.mean(times_s)) if times_s else np.nan
