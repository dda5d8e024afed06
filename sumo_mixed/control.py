"""The three protocols that controllers follow, and what passes through them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.junction import Actuation, Junction, Timing, Way
from sumo_mixed.lanes import Connection, Lane
from sumo_mixed.models.car_following import Idm, Ovm
from sumo_mixed.models.fleet import Headways
from sumo_mixed.traffic import Traffic

Authority = Literal["advise", "drive"]


class Mode(IntEnum):
    """How a vehicle is being driven. It sets the colour in sumo-gui and is kept in trajectories."""

    HUMAN = 0
    ACC = 1
    CACC = 2
    PLANNED = 3


@dataclass(frozen=True, eq=False)
class Commands:
    """Speeds and lanes for the end of this step. A vehicle that is not listed is left to SUMO."""

    rows: Ints | Bools
    """Rows of the `Traffic`, or a mask over them."""
    speed_m_s: Floats | float | None = None
    """One for each listed vehicle, or one for all. None leaves their speeds to SUMO."""
    mode: Ints | Mode = Mode.PLANNED
    updated: bool = True
    """False on a step that only replays a plan, so that `decision_ms_*` times real updates."""
    solver_failures: int = 0
    lane_change: Ints | int | None = None
    """+1 for left, -1 for right and 0 to stay, in this step. None leaves their lanes to SUMO."""

    @classmethod
    def accelerate(
        cls,
        traffic: Traffic,
        rows: Ints | Bools,
        accel_m_s2: Floats | float,
        lane_change: Ints | int | None = None,
    ) -> "Commands":
        """Commands that hold an acceleration over the step, and never reverse."""
        speed_m_s = np.maximum(traffic.speed_m_s[rows] + accel_m_s2 * traffic.step_s, 0.0)
        return cls(rows, speed_m_s, lane_change=lane_change)


@dataclass(frozen=True, eq=False)
class SpeedLimits:
    """The limits to show from now on. A lane that is not listed has its usual one."""

    lanes: Sequence[int] | Ints
    """Places in `Road.lanes`."""
    limit_m_s: Floats | float
    """One for each lane, or one for all. One above a lane's usual limit has no effect."""
    from_m: Floats | float = 0.0
    """With `to_m`, the part of each lane to which it applies."""
    to_m: Floats | float = np.inf
    cavs_only: bool = False
    """They are sent by radio and shown on no sign, so no human follows them."""


@dataclass(frozen=True, eq=False)
class Layout:
    """What only a purpose-built road marks: a control zone, or that it is a closed loop."""

    control_zone_m: tuple[float, float] | None = None
    """The span of `Traffic.position_m` to control, where the network marks one."""
    loop_length_m: float | None = None
    """The length of a closed road."""
    loop_vehicles: tuple[bool, ...] = ()
    """On a closed road, whether each vehicle is a CAV; each follows the one before it."""
    loop_free_m: float | None = None
    """On a closed road, the sum of all gaps: its length less that of its vehicles."""


@dataclass(frozen=True, eq=False)
class _AnyRoad:
    step_s: float
    authority: Authority
    junctions: tuple[Junction, ...]
    rng: np.random.Generator
    """Seeded by the run's seed."""
    human_model: Idm | Ovm | None = None
    """How the average human drives, where the network says so."""


@dataclass(frozen=True, eq=False)
class Road(Layout, _AnyRoad):  # a dataclass takes the fields of its last base first
    """What stays the same through a run. A controller's optional `start(road)` receives it."""

    fleet: Headways | None = None
    """The time gaps that SUMO's checks hold CAVs to. None where they keep their type's."""
    sight_m: float = np.inf
    """How far before a stop line every vehicle is sensed. Beyond that, some may go unseen."""
    ways: tuple[Way, ...] = ()
    """Between signals. Each has `movement`, `stop_lane`, `share`, `length_m` and `limit_m_s`."""
    lanes: tuple[Lane, ...] = ()
    connections: Sequence[Connection] = ()
    """Through every junction. They are read when first looked at."""
    lead_drive: tuple[Floats, Floats] | None = None
    """The times and speeds of a convoy's leader, after any lead-in. It is for bounds alone, since
    no real controller could know it."""


@runtime_checkable
class Driver(Protocol):
    """Commands CAVs.

    Optional on any controller: `start(road)`, which raises `InputError` where the method cannot
    apply, and `summary()`, which returns columns for runs.csv. A driver that runs at the roadside
    and not on board sets `centralized = True`, and then hears of vehicles through V2X.
    """

    def drive(self, traffic: Traffic) -> Commands | Sequence[Commands] | None:
        """Called at every step. In a list, a vehicle's last speed and last lane change count."""


@runtime_checkable
class SignalController(Protocol):
    """Times signals. One object serves all of a network's junctions."""

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | Actuation | None:
        """Called at every step for each junction. None keeps the timing as it is."""


@runtime_checkable
class SpeedLimitController(Protocol):
    """Lowers speed limits, from the roadside."""

    def post_limits(self, traffic: Traffic) -> SpeedLimits | None:
        """Called at every step. None keeps the limits as they are."""


@dataclass(frozen=True)
class Device:
    """A SUMO device to fit to the CAVs. A controller asks for one in its `device` attribute."""

    name: str
    options: dict[str, float | bool]


@dataclass(frozen=True)
class SumoLogic:
    """One of SUMO's own signal logics. A controller asks for it in its `sumo_logic` attribute."""

    kind: str
    parameters: dict[str, float]
    limits: Actuation
    """Only its limits of a green apply."""
