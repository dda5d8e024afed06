"""The freeway's roads: a feeder, an approach, the segment, and an exit."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Literal, NamedTuple

from ..sumo_files import element, netconvert, signal_program

Segment = Literal["plain", "merge", "lane-drop", "signal"]
_RAMP_M, _RAMP_ASIDE_M = 300.0, 40.0
_STORAGE_M, _STORAGE_M_S = 400.0, 13.9
"""The road before a meter."""
_METER_PHASES = (("G", 1e6, 2), ("y", 2, 2), ("r", 1, 1))
"""With their least lengths. It stays green until a controller times it."""


class Geometry(NamedTuple):
    """Places count from the start of the feeder."""

    segment: Segment
    lanes: int
    feeder_m: float
    approach_m: float
    merge_m: float
    """The length of the acceleration lane, or 0 without a ramp."""
    exit_m: float
    has_meter: bool = False

    @property
    def ramp_from_m(self) -> float:
        """Where the ramp's route starts."""
        return self.segment_m - _RAMP_M - _STORAGE_M * self.has_meter

    @property
    def lanes_in(self) -> int:
        """Before the segment."""
        return self.lanes + (self.segment == "lane-drop")

    @property
    def segment_m(self) -> float:
        """Where the ramp joins, the lane ends or the signal stands."""
        return self.feeder_m + self.approach_m

    @property
    def exit_from_m(self) -> float:
        """Where the exit starts."""
        return self.segment_m + self.merge_m

    @property
    def detector_m(self) -> float:
        """At a signal's stop line, and otherwise where traffic has regained its speed."""
        return self.exit_from_m + (0 if self.segment == "signal" else 0.75 * self.exit_m)

    def routes(self) -> list[ET.Element]:
        """`main`, and `ramp` where there is one."""
        if self.segment != "merge":
            return [element("route", id="main", edges="feeder approach exit")]
        return [
            element("route", id="main", edges="feeder approach merge exit"),
            element("route", id="ramp", edges="storage " * self.has_meter + "ramp merge exit"),
        ]

    def write(self, folder: Path, speed_m_s: float, lights: list[tuple[str, float]]) -> Path:
        """Build the network. `lights` are the signal's letters and their lengths."""
        roads = [
            ("feeder", self.lanes_in, self.feeder_m),
            ("approach", self.lanes_in, self.approach_m),
        ]
        roads += [("merge", self.lanes + 1, self.merge_m)] * (self.segment == "merge")
        roads += [("exit", self.lanes, self.exit_m)]
        nodes, edges, links, at_m = [element("node", id="start", x=0, y=0)], [], [], 0.0
        for (name, lanes, length_m), onward in zip(roads, [*roads[1:], None], strict=True):
            at_m += length_m
            is_signal = self.segment == "signal" and name == "approach"
            kind = "traffic_light" if is_signal else "priority"
            ends = {"from_": nodes[-1].attrib["id"], "to": f"{name}_end"}
            nodes.append(element("node", id=ends["to"], x=at_m, y=0, type=kind))
            # The feeder only stores the demand, and hands each lane's on in order.
            closed = {"changeLeft": "authority", "changeRight": "authority"}
            rules = [element("lane", index=i, **closed) for i in range(lanes * (name == "feeder"))]
            shape = {"numLanes": lanes, "length": length_m, "speed": speed_m_s}
            edges.append(element("edge", rules, id=name, **ends, **shape))
            if onward:  # a lane is gained or lost on the right, where SUMO starts to count
                links += [
                    _link(name, lanes - k, onward[0], onward[1] - k)
                    for k in range(1, min(lanes, onward[1]) + 1)
                ]
        phases = [(letter * self.lanes, length_s) for letter, length_s in lights]
        programs = [signal_program("approach_end", phases)] * (self.segment == "signal")
        if self.segment == "merge":
            place = {"x": self.segment_m - _RAMP_M, "y": -_RAMP_ASIDE_M}
            kind = "traffic_light" if self.has_meter else "priority"
            nodes.append(element("node", id="ramp", type=kind, **place))
            ends = {"from_": "ramp", "to": "approach_end"}
            edges.append(element("edge", id="ramp", length=_RAMP_M, speed=speed_m_s, **ends))
            links.append(_link("ramp", 0, "merge", 0))
        if self.has_meter:
            nodes.append(element("node", id="storage", x=self.ramp_from_m, y=-_RAMP_ASIDE_M))
            shape = {"length": _STORAGE_M, "speed": min(_STORAGE_M_S, speed_m_s)}
            edges.append(element("edge", id="storage", from_="storage", to="ramp", **shape))
        return netconvert(folder, nodes, edges, links, programs)


def meter_program() -> ET.Element:
    """For an additional file, since netconvert drops a fixed program's least lengths."""
    phases = [
        element("phase", state=state, duration=length_s, minDur=least_s, maxDur=length_s)
        for state, length_s, least_s in _METER_PHASES
    ]
    return element("tlLogic", phases, id="ramp", type="static", programID="meter")


def _link(start: str, lane: int, end: str, to_lane: int) -> ET.Element:
    return element("connection", from_=start, to=end, fromLane=lane, toLane=to_lane)
