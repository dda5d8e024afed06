"""What a controller sees at each step: every vehicle, in road terms."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Flag, auto
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Final, NamedTuple, Protocol, get_args, get_origin

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.errors import ControllerError
from sumo_mixed.lanes import Neighbours, NextConnections

GREEN: Final = 0
YELLOW: Final = 1
RED: Final = 2

HALTING_SPEED_M_S: Final = 0.1
"""SUMO counts a slower vehicle as waiting."""
STANDING_M_S: Final = 0.5
"""Whatever predicts or estimates a queue takes a slower vehicle to be at rest."""
QUEUED_BELOW_M_S: Final = 5 / 3.6
"""Every measure of a queue counts a vehicle from when it is slower than this."""
CAR_OCCUPANTS: Final = 1.5
WINDOWS: Final = 8
"""Green windows listed for each movement."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """The coming green windows, a row each for movements or vehicles, in simulation time.

    Column 0 is the window that is open (green or yellow) now, or else the next one. Missing
    windows start at infinity. With no signal ahead there is one window that never closes.
    """

    green_start_s: Floats
    green_end_s: Floats
    red_start_s: Floats
    """The end of the yellow that follows each green."""
    firm_until_s: Floats
    """Per row: later times are estimates, as under an actuated signal."""

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.setflags(write=False)

    def take(self, rows: Ints) -> "Timetable":
        """The table of these rows."""
        return Timetable(*(array[rows] for array in vars(self).values()))


class Viewer(Flag):
    """Who can know something of a vehicle, once V2X or sensing limits a controller's view."""

    NOBODY = 0
    ON_BOARD = auto()
    """A CAV, of itself."""
    BY_RADIO = auto()
    """Whoever hears the vehicle's report."""
    FROM_BEHIND = auto()
    """The sensors of a CAV that follows it."""
    REPORTED = ON_BOARD | BY_RADIO
    ANYONE = REPORTED | FROM_BEHIND


class Shown(NamedTuple):
    """Declares an array of `Traffic`. One that is a field of the tracks needs nothing more."""

    by: Viewer = Viewer.NOBODY
    track: str = ""
    """The field of the engine's tracks of which it is a copy."""
    otherwise: float | None = None
    """Its value for whoever may not see it; by default NaN, -1 or False."""


class Surroundings(Protocol):
    """Answers what is read only for a controller that asks."""

    def distance_to(self, view: "Traffic", edge: str) -> Floats: ...
    def neighbours(self, view: "Traffic", rows: Ints, side: int) -> Neighbours: ...
    def next_connections(self, view: "Traffic") -> NextConnections: ...


_REPORTED, _ANYONE = Viewer.REPORTED, Viewer.ANYONE
_NO_ROWS: Any = partial(np.zeros, 0)


@dataclass(frozen=True, eq=False)
class Traffic:
    """A read-only array per quantity, with a row per vehicle that the controller knows of.

    Rows change from step to step; `id` does not. An index of -1 and a distance of infinity mean
    that there is no such thing: no leader, no signal ahead.
    """

    time_s: float
    step_s: float
    id: Annotated[Ints, Shown(_ANYONE, "id")]
    """Counts up from 0 in the order of entry; under V2X or sensing, in the order first seen."""
    is_cav: Annotated[Bools, Shown(_REPORTED, "is_cav")]
    length_m: Annotated[Floats, Shown(_ANYONE, "length_m", 0.0)]
    speed_m_s: Annotated[Floats, Shown(_ANYONE, "speed_m_s", 0.0)]
    accel_m_s2: Annotated[Floats, Shown(_ANYONE, "accel_m_s2", 0.0)]
    """Over the last step."""
    speed_limit_m_s: Annotated[Floats, Shown(_REPORTED, "limit_m_s", 0.0)]
    """The speed that this vehicle would hold on its lane if it were alone."""
    position_m: Annotated[Floats, Shown(_REPORTED, otherwise=0.0)]
    """Of the front bumper, from the start of the vehicle's route."""
    lane: Annotated[Ints, Shown(_ANYONE, "lane")]
    """Its place in `Road.lanes`."""
    leader: Annotated[Ints, Shown(_REPORTED, "leader")]
    """The row of the vehicle ahead."""
    gap_m: Annotated[Floats, Shown(_REPORTED, "gap_m", np.inf)]
    """Bumper to bumper."""
    leader_speed_m_s: Annotated[Floats, Shown(_REPORTED)]
    """With no leader, it is the vehicle's own speed."""
    leader_is_cav: Annotated[Bools, Shown(_REPORTED)]
    junction: Annotated[Ints, Shown(_REPORTED)]
    """The next signal on the route."""
    movement: Annotated[Ints, Shown(_REPORTED)]
    """The link through that signal, numbered across the network."""
    stop_lane: Annotated[Ints, Shown(_REPORTED)]
    """The lane on which the vehicle will reach that signal."""
    stop_distance_m: Annotated[Floats, Shown(_REPORTED, otherwise=np.inf)]
    """To that signal's stop line. A vehicle that has a planned stop before it has no signal."""
    light: Annotated[Ints, Shown(_REPORTED, otherwise=GREEN)]
    """`GREEN`, `YELLOW` or `RED` for that movement; `GREEN` with no signal ahead."""
    must_yield: Annotated[Bools, Shown(_REPORTED)]
    """The movement's green is permissive."""
    must_change_lane: Annotated[Bools, Shown(_REPORTED, "must_change_lane")]
    """The vehicle's lane does not continue its route."""
    waiting_s: Annotated[Floats, Shown(_REPORTED, "waiting_s", 0.0)]
    """Time spent halted since the last stop line."""
    last_movement: Annotated[Ints, Shown(_REPORTED, "last_movement")]
    """The movement through the signal last passed."""
    past_stop_m: Annotated[Floats, Shown(_REPORTED, otherwise=np.inf)]
    """Distance driven since that signal's stop line."""
    connected: Annotated[Bools, Shown(_REPORTED)]
    """False for a vehicle that is out of radio contact, and known only by on-board sensors. Its
    junction, movement and stop lane are then -1."""
    timetable: Timetable
    timetable_row: Annotated[Ints, Shown(_REPORTED)]
    fleet_headway_s: Annotated[Floats, Shown(_REPORTED, "fleet_headway_s")] = field(
        default_factory=_NO_ROWS
    )
    """The time gap at which a fleet has this CAV follow; NaN for one that keeps its type's."""
    occupants: Annotated[Floats, Shown(_REPORTED, "occupants", CAR_OCCUPANTS)] = field(
        default_factory=_NO_ROWS
    )
    """The people aboard, as `person_delay_s` counts them."""
    is_counted: Annotated[Bools, Shown(track="is_counted")] = field(default_factory=_NO_ROWS)
    """For a measure: false for a vehicle that was due within the warm-up."""
    lane_position_m: Annotated[Floats, Shown(_ANYONE, "along_m")] = field(default_factory=_NO_ROWS)
    """Of the front bumper, from the start of its lane; NaN for a vehicle that is only supposed."""
    _surroundings: ClassVar[Surroundings | None] = None  # the engine gives each view its own

    def __len__(self) -> int:
        return len(self.id)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_surroundings": None}

    @cached_property
    def cavs(self) -> Ints:
        """The rows of the CAVs."""
        return self.is_cav.nonzero()[0]

    def altered(self, **fields: Any) -> "Traffic":
        """A copy with these fields replaced. The new arrays become read-only."""
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        copy = replace(self, **fields)
        vars(copy)["_surroundings"] = self._surroundings
        return copy

    @property
    def _around(self) -> Surroundings:
        if self._surroundings is None:
            raise ControllerError("only a Traffic that the engine has shown knows lanes and routes")
        return self._surroundings

    def distance_to(self, edge: str) -> Floats:
        """From each vehicle to the start of an edge, along its route.

        It is negative on that edge, and infinite beyond it or where the route is not known to
        come there.
        """
        return self._around.distance_to(self, edge)

    def neighbours(self, rows: Ints | Bools, side: int) -> Neighbours:
        """The leader and the follower in the lane to the left (+1), the right (-1) or its own (0).

        They are sought among the vehicles of this view, up to 250 m away and across junctions.
        """
        if side not in (-1, 0, 1):
            raise ControllerError(f"neighbours() has side = {side!r}; give +1, -1 or 0")
        return self._around.neighbours(self, np.atleast_1d(np.arange(len(self))[rows]), int(side))

    def next_connections(self) -> NextConnections:
        """Each vehicle's movement through its next junction, with a signal or without."""
        return self._around.next_connections(self)

    def windows(self, rows: Ints) -> Timetable:
        """The green windows that these vehicles face, a row for each."""
        return self.timetable.take(self.timetable_row[rows])

    @cached_property
    def queue_order(self) -> Ints:
        """The rows that approach a signal, sorted by stop lane and then from front to back."""
        order = np.lexsort((self.stop_distance_m, self.stop_lane))
        return order[np.count_nonzero(self.stop_lane < 0) :]

    def queues(self) -> list[Ints]:
        """`queue_order`, split into an array of rows for each stop lane."""
        order = self.queue_order
        lanes = self.stop_lane[order]
        return np.split(order, (lanes[1:] != lanes[:-1]).nonzero()[0] + 1) if len(order) else []


class Array(NamedTuple):
    """An array of `Traffic`, as it is declared."""

    kind: type
    by: Viewer
    track: str
    otherwise: Any


def _arrays() -> Iterator[tuple[str, Array]]:
    kinds: dict[Any, Any] = {Floats: (float, np.nan), Ints: (np.int64, -1), Bools: (bool, False)}
    for each in dataclasses.fields(Traffic):
        is_declared = get_origin(each.type) is Annotated
        hint, seen = get_args(each.type) if is_declared else (each.type, Shown())
        if hint in kinds:
            kind, usual = kinds[hint]
            otherwise = usual if seen.otherwise is None else seen.otherwise
            yield each.name, Array(kind, seen.by, seen.track, otherwise)


ARRAYS = dict(_arrays())
UNKNOWN = {name: each.otherwise for name, each in ARRAYS.items()}
"""A vehicle of which nothing is known."""
VISIBLE = {viewer: [n for n, each in ARRAYS.items() if viewer in each.by] for viewer in Viewer}
