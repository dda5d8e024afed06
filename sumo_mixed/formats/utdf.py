"""Reads Synchro's Universal Traffic Data Format (UTDF), version 8, into records in SI units."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.formats.counts import BEARINGS, clock_times_s
from sumo_mixed.formats.grids import Grid, read_grids

SIGNAL, EXTERNAL, BEND, UNSIGNALISED, ROUNDABOUT = range(5)
PRETIMED, ACTUATED, COORDINATED = 0, 1, 3
MIN_RECALL, PEDESTRIAN_RECALL, MAX_RECALL = 1, 2, 3
FREE = -1
"""In place of a permitted phase."""
TURNS = ("R2", "R", "T", "L", "L2", "U")
"""From the kerb outwards."""
_FOOT_M, _MPH_M_S = 0.3048, 0.44704
_LEFT_OUT = {
    "Peds": "pedestrians",
    "Bicycles": "bicycles",
    "BusStops": "bus blockages",
    "Grade": "grades",
    "Midblock": "the shares of traffic from between junctions",
    "Add Lanes": "lanes that a channelled right turn adds",
    "TWLTL": "two-way left-turn lanes",
    "TimeToReduce": "gap reduction",
    "DetectDelay1": "detector delays",
}
"""Records that have no counterpart, where they are not 0."""


class Node(NamedTuple):
    kind: int
    x_m: float
    y_m: float


class Link(NamedTuple):
    """One direction of a road."""

    street: str
    lanes: int
    speed_m_s: float
    length_m: float
    curve_m: tuple[float, float] | None
    """The control point of its Bézier curve at its end."""


class Movement(NamedTuple):
    """One column of a node in `[Lanes]`."""

    direction: str
    turn: str
    origin: str
    destination: str
    lanes: int
    shared: int
    """1 if its leftmost lane also serves the next turn to the left, 2 likewise right, 3 both."""
    bay_lanes: int
    bay_m: float
    volume_veh_h: float
    heavy_share: float
    ideal_flow_veh_h: float
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    turns_on_red: bool
    channelled: int
    """For a right turn: 0 no, 1 yield, 2 free, 3 stop, 4 signal."""
    sign: int
    """0 none, 1 stop, 2 yield."""

    @property
    def name(self) -> str:
        """Such as NBL."""
        return self.direction + self.turn


class Phase(NamedTuple):
    barrier: int
    ring: int
    position: int
    min_green_s: float
    max_green_s: float
    extension_s: float
    yellow_s: float
    red_s: float
    recall: int
    """0 none, 1 minimum, 2 pedestrian, 3 maximum, 4 rest in walk."""
    walk_s: float
    clearance_s: float
    pedestrian_calls_h: float
    start_s: float | None
    """With `end_s`, on the clock that all signals share."""
    end_s: float | None
    early_yield_s: float = 0.0
    """How long before its yield point a Type 170 controller's lies."""


class Controller(NamedTuple):
    nodes: tuple[str, ...]
    control: int
    """0 pretimed, 1 actuated, 2 semi-actuated, 3 actuated and coordinated."""
    cycle_s: float
    offset_s: float
    referenced_to: int
    reference_phases: tuple[int, ...]
    phases: dict[int, Phase]


@dataclass
class Utdf:
    """A file may have only the last three of its sections, and so no nodes and no links."""

    nodes: dict[str, Node] = field(default_factory=dict)
    links: dict[tuple[str, str], Link] = field(default_factory=dict)
    movements: dict[str, list[Movement]] = field(default_factory=dict)
    controllers: dict[str, Controller] = field(default_factory=dict)
    time_s: float | None = None
    """The time of day that it is for."""
    left_out: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """In words, with the nodes."""

    def streets(self, node: str) -> set[str]:
        """The names of the roads into a node."""
        return {link.street for (_, end), link in self.links.items() if end == node} - {""}


class _Section:
    """Its cells by node, column and record."""

    def __init__(self, grid: Grid, rows: range) -> None:
        self._grid = grid
        self.cells: dict[str, dict[str, dict[str, tuple[int, int]]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        head = next(
            (k for k in rows if grid.rows[k][0].upper() in ("RECORDNAME", "INTID")), rows.stop
        )
        names = [cell.upper() for cell in grid.rows[head]] if head < rows.stop else []
        for row in range(head + 1, rows.stop):
            cells = grid.rows[row]
            node = self._node_at(row, names.index("INTID")) if "INTID" in names else ""
            record = cells[0].lower() if names[0] == "RECORDNAME" else ""
            for column, name in enumerate(names):
                if cells[column] and name not in ("", "RECORDNAME", "INTID"):
                    self.cells[node][name][record] = row, column

    def _node_at(self, row: int, column: int) -> str:
        return "" if (number := self._grid.number(row, column)) is None else f"{number:.0f}"

    def node(self, node: str, column: str, record: str) -> str:
        """The node that a cell names, however a spreadsheet has spelt its number."""
        at = self.cells[node][column].get(record.lower())
        return self._node_at(*at) if at else ""

    def text(self, node: str, column: str, record: str = "") -> str:
        at = self.cells[node][column].get(record.lower())
        return self._grid.rows[at[0]][at[1]] if at else ""

    def maybe(self, node: str, column: str, record: str = "") -> float | None:
        """Synchro marks a value that was set by hand with an asterisk."""
        if not (at := self.cells[node][column].get(record.lower())):
            return None
        self._grid.rows[at[0]][at[1]] = self._grid.rows[at[0]][at[1]].lstrip("*")
        return self._grid.number(*at)

    def number(self, node: str, column: str, record: str = "", usual: float = 0.0) -> float:
        return usual if (value := self.maybe(node, column, record)) is None else value


def _sections(grid: Grid) -> dict[str, _Section]:
    heads = [k for k, cells in enumerate(grid.rows) if cells and re.fullmatch(r"\[\w+\]", cells[0])]
    spans = map(range, heads, [*heads[1:], len(grid.rows)])
    found = {grid.rows[rows.start][0][1:-1].lower(): _Section(grid, rows) for rows in spans}
    if "lanes" not in found:
        raise InputError(
            f"{grid.name} is no UTDF file, as it has no [Lanes]; export Synchro's combined file"
        )
    return defaultdict(lambda: _Section(grid, range(0)), found)


def _movement(lanes: _Section, node: str, column: str, metre: float) -> Movement:
    def number(record: str, usual: float = 0.0) -> float:
        return lanes.number(node, column, record, usual)

    def phases(record: str) -> tuple[int, ...]:
        return tuple(int(phase) for k in range(1, 5) if (phase := number(f"{record}{k}")))

    count = int(number("Lanes"))
    return Movement(
        *(column[:2], column[2:]),
        *(lanes.node(node, column, "Up Node"), lanes.node(node, column, "Dest Node")),
        *(count, int(number("Shared"))),
        min(int(number("StLanes", count)), count) * (number("Storage") > 0),
        number("Storage") * metre,
        number("Volume") * number("Growth", 100) / 100,
        number("HeavyVehicles", 2) / 100,
        number("IdealFlow", 1900),
        *(phases("Phase"), phases("PermPhase")),
        bool(number("Allow RTOR", 1)),
        int(number("Right Channeled")),
        int(number("SignControl")),
    )


def _controller(plans: _Section, timings: _Section, node: str) -> Controller:
    def plan(record: str) -> float:
        return plans.number(node, "DATA", record)

    phases = {}
    for column in [each for each in timings.cells[node] if re.fullmatch(r"D\d+", each)]:
        times = ("MinGreen", "MaxGreen", "VehExt", "Yellow", "AllRed")
        least_s, most_s, *more = (timings.number(node, column, record) for record in times)
        if most_s > 0:
            number = int(column[1:])
            usual = 100 * (1 + (number - 1) // 2 % 2) + 10 * (1 + (number > 4)) + 2 - number % 2
            place = int(timings.number(node, column, "BRP", usual))
            phases[number] = Phase(
                *(place // 100, place // 10 % 10, place % 10),
                least_s, most_s, more[0], more[1], more[2],
                int(timings.number(node, column, "Recall")),
                timings.number(node, column, "Walk"),
                timings.number(node, column, "DontWalk"),
                timings.number(node, column, "PedCalls"),
                timings.maybe(node, column, "Start"),
                timings.maybe(node, column, "End"),
                timings.number(node, column, "Yield") - timings.number(node, column, "Yield170"),
            )  # fmt: skip
    run = (plans.node(node, "DATA", f"Node {k}") for k in range(8))
    return Controller(
        tuple(dict.fromkeys([node, *(each for each in run if each not in ("", "0"))])),
        int(plan("Control Type")),
        plan("Cycle Length"),
        plan("Offset"),
        int(plan("Referenced To")),
        tuple(filter(None, divmod(int(plan("Reference Phase")), 100))),
        phases,
    )


def read_utdf(path: Path) -> Utdf:
    """Raises an `InputError` that names the line of a cell which is no number."""
    sections, utdf = _sections(read_grids(path)[0]), Utdf()
    network, nodes, links, lanes = (sections[k] for k in ("network", "nodes", "links", "lanes"))
    is_metric = network.number("", "DATA", "Metric")
    metre, speed = (1.0, 1 / 3.6) if is_metric else (_FOOT_M, _MPH_M_S)
    utdf.time_s = next(iter(clock_times_s(network.text("", "DATA", "ScenarioTime"))), None)
    for node in list(nodes.cells):
        x_m, y_m = (nodes.number(node, axis) * metre for axis in "XY")
        utdf.nodes[node] = Node(int(nodes.number(node, "TYPE")), x_m, y_m)
    for node, columns in list(links.cells.items()):
        for column in [each for each in columns if links.node(node, each, "Up ID")]:
            x, y = (links.maybe(node, column, f"Curve Pt {axis}") for axis in "XY")
            utdf.links[links.node(node, column, "Up ID"), node] = Link(
                links.text(node, column, "Name"),
                int(links.number(node, column, "Lanes")),
                links.number(node, column, "Speed") * speed or 30 * _MPH_M_S,
                links.number(node, column, "Distance") * metre,
                None if x is None or y is None else (x * metre, y * metre),
            )
    for node, columns in list(lanes.cells.items()):
        names = [
            k for k in columns if k[:2] in BEARINGS and k[2:] in TURNS and "lanes" in columns[k]
        ]
        utdf.movements[node] = [_movement(lanes, node, column, metre) for column in names]
    for node in list(sections["timeplans"].cells):
        utdf.controllers[node] = _controller(sections["timeplans"], sections["phases"], node)
    for section in (links, lanes, sections["phases"]):
        for node, columns in section.cells.items():
            for record, words in _LEFT_OUT.items():
                if any(
                    re.search("[1-9]|true", section.text(node, k, record)) for k in list(columns)
                ):
                    utdf.left_out[words].add(node)
    return utdf
