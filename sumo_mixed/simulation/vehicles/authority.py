"""Who keeps a commanded vehicle safe: SUMO's own checks, the guard, or each where it can."""

from typing import NamedTuple, Protocol

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Authority
from sumo_mixed.errors import warn
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.vehicles.crossings import Crossings
from sumo_mixed.simulation.vehicles.guard import Guard
from sumo_mixed.simulation.vehicles.observation import has_sublanes
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import World
from sumo_mixed.traffic import Traffic

_SPARE_GAP_M = 0.1
_LANE_END_S, _LANE_END_M = 2.0, 10.0
"""On top of its braking distance, how far before its lane's end SUMO takes a vehicle over."""


class Wishes(NamedTuple):
    """What the drivers ask for in one step, a row for each vehicle."""

    speed_m_s: Floats
    """NaN where there is no command."""
    mode: Ints
    by_method: Bools
    """False for the commands of the network's own humans and scripts."""

    @classmethod
    def none(cls, count: int) -> "Wishes":
        """No command for any of `count` vehicles."""
        return cls(np.full(count, np.nan), np.zeros(count, np.int64), np.zeros(count, bool))


class Orders(NamedTuple):
    """What SUMO is told."""

    speed_m_s: Floats
    is_exact: Bools
    """Where SUMO's checks are off."""


class Keeper(Protocol):
    """Makes wishes safe."""

    authority: Authority

    def secure(self, traffic: Traffic, wishes: Wishes) -> Orders:
        """The orders for this step."""


class Drive:
    """On a built-in road, the guard knows all that matters, and commands are tracked exactly."""

    authority: Authority = "drive"

    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    def secure(self, traffic: Traffic, wishes: Wishes) -> Orders:
        is_exact = ~np.isnan(wishes.speed_m_s)
        return Orders(self._guard.limit(traffic, wishes.speed_m_s, is_exact), is_exact)


@compiled
def _temper(
    tracks: Records,
    speeds: Floats,
    is_exact: Bools,
    by_method: Bools,
    lane_length_m: Floats,
    halts_from_m_s: float,
    step_s: float,
) -> bool:
    """Fit `speeds` and `is_exact` to SUMO's own driving, and say whether any row stays exact."""
    for row, own in enumerate(tracks):
        speed = own["speed_m_s"]
        room_m = min(own["gap_m"] - own["min_gap_m"], lane_length_m[own["lane"]] - own["along_m"])
        # Under ballistic integration SUMO counts on a halt within a step, which a command forbids.
        may_halt = speed < halts_from_m_s and room_m < speed * step_s
        # A command would also override the braking by which SUMO finds a gap, and two such
        # vehicles block each other for good.
        if by_method[row] and (may_halt or own["must_change_lane"]):
            speeds[row] = np.nan
        if np.isnan(speeds[row]):
            is_exact[row] = False
        elif not is_exact[row]:  # those behind count on no more than its comfortable braking
            speeds[row] = max(speeds[row], speed - own["decel_m_s2"] * step_s)
    return bool(is_exact.any())


class Advise:
    """SUMO's checks stay on for the method's commands."""

    authority: Authority = "advise"

    def __init__(self, guard: Guard, world: World) -> None:
        self._guard, self._tracks = guard, world.tracks
        self._lane_length_m = np.array(world.lanes.length_m)

    def secure(self, traffic: Traffic, wishes: Wishes) -> Orders:
        speed, is_exact = wishes.speed_m_s.copy(), self._may_be_exact(traffic, wishes)
        halts_from_m_s = self._guard.settings.emergency_decel_m_s2 * traffic.step_s
        if _temper(
            self._tracks.rows,
            speed,
            is_exact,
            wishes.by_method,
            self._lane_length_m,
            halts_from_m_s if self._guard.is_ballistic else 0.0,
            traffic.step_s,
        ):
            speed = self._guard.limit(self._seen(traffic), speed, is_exact)
        return Orders(speed, is_exact)

    def _may_be_exact(self, traffic: Traffic, wishes: Wishes) -> Bools:
        return ~wishes.by_method

    def _seen(self, traffic: Traffic) -> Traffic:
        return traffic


class DriveWhereOpen(Advise):
    """On a user's road the guard knows leaders and signals. Where more matters, SUMO checks."""

    authority: Authority = "drive"

    def __init__(self, guard: Guard, world: World) -> None:
        super().__init__(guard, world)
        lanes = np.arange(len(self._lane_length_m))
        self._is_variable = np.isin(lanes, world.observer.limits.variable_lanes)

    def _may_be_exact(self, traffic: Traffic, wishes: Wishes) -> Bools:
        limits, tracks = self._guard.settings, self._tracks.rows
        speed = traffic.speed_m_s + limits.max_accel_m_s2 * traffic.step_s
        braking_m = speed * (speed / (2 * limits.decel_m_s2) + _LANE_END_S) + _LANE_END_M
        is_open = self._lane_length_m[traffic.lane] - tracks["along_m"] > braking_m
        # A plan may be older than the limit.
        speeds = self._is_variable[traffic.lane] & (wishes.speed_m_s > traffic.speed_limit_m_s)
        return np.asarray(is_open & ~(traffic.must_change_lane | tracks["has_stops"] | speeds))

    def _seen(self, traffic: Traffic) -> Traffic:
        """The type's minimum gap is not there to be used: by default SUMO calls that a crash."""
        kept_m = self._tracks.rows["min_gap_m"] + _SPARE_GAP_M - self._guard.settings.margin_m
        return traffic.altered(gap_m=traffic.gap_m - np.maximum(kept_m, 0.0))


def _warn_of_idle_guard(setup: Setup) -> None:
    if setup.simulation.authority == "drive":
        warn(
            'simulation.authority = "drive" has no effect under the sublane model, where SUMO '
            "checks every command; remove lateral-resolution to have them tracked exactly."
        )
    elif keys := list(setup.guard.model_dump(exclude_defaults=True)):
        warn(
            f"guard.{keys[0]} does not bind a method under advise, where SUMO checks every "
            'command; set simulation.authority = "drive".'
        )


def choose_keeper(world: World, configuration: Configuration, setup: Setup) -> Keeper:
    """By default, drive on a built-in road and advise on a user's."""
    keeper = _keeper(world, configuration, setup)
    if keeper.authority == "advise" and setup.driver is not None:
        _warn_of_idle_guard(setup)
    return keeper


def _keeper(world: World, configuration: Configuration, setup: Setup) -> Keeper:
    is_ballistic, authority = world.is_ballistic, setup.simulation.authority
    if not world.has_conflicts:
        guard = Guard(setup.guard, is_ballistic, Crossings(world.sumo, world.signals).hold_back)
        return Advise(guard, world) if authority == "advise" else Drive(guard)
    guard = Guard(setup.guard, is_ballistic)
    # Between sublanes, a vehicle may have to mind one that the guard does not call its leader.
    drives = authority == "drive" and not has_sublanes(configuration)
    return DriveWhereOpen(guard, world) if drives else Advise(guard, world)
