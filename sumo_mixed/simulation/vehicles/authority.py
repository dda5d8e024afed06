"""Who keeps a commanded vehicle safe: SUMO's own checks, the guard, or each where it can."""

from typing import Protocol

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.columns import LIMITS
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.control import Authority
from sumo_mixed.errors import warn
from sumo_mixed.simulation.settings import GuardSettings
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.vehicles.commands import copy_of
from sumo_mixed.simulation.vehicles.crossings import Crossings
from sumo_mixed.simulation.vehicles.guard import Guard
from sumo_mixed.simulation.vehicles.observation import straddles_lanes
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld, World
from sumo_mixed.traffic import Traffic

_SPARE_GAP_M = 0.1
_LANE_END_S, _LANE_END_M = 2.0, 10.0
"""On top of its braking distance, how far before its lane's end SUMO takes a vehicle over."""
_MUST_CHANGE = LIMITS.index("must-change")


class SafetyChecks(Protocol):
    """Stands between the drivers and SUMO."""

    def secure(self, traffic: Traffic, asked: Records) -> Records:
        """The commands that SUMO gets in this step."""


class Drive:
    """On a built-in road, the guard knows all that matters, and commands are tracked exactly."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    def secure(self, traffic: Traffic, asked: Records) -> Records:
        commands = copy_of(asked)
        commands["is_exact"] = ~np.isnan(asked["speed_m_s"])
        self._guard.limit(traffic, commands)
        return commands


@jitable
def _seeks_a_gap(own: Records, step_s: float) -> bool:
    """Whether SUMO must have the vehicle now, since a command would override its braking for a gap.

    Two vehicles that need each other's lanes would then block each other for good. Nobody needs a
    lane that ends, so on that one a command holds until the vehicle has to brake for the end.
    """
    speed = own["speed_m_s"]
    braking_m = speed * (speed / (2 * own["decel_m_s2"]) + step_s) + _LANE_END_M
    is_near = own["usable_m"] - own["along_m"] < max(own["change_room_m"], braking_m)
    return bool(own["must_change_lane"] and is_near)


@compiled
def _fit_to_sumo(
    tracks: Records, commands: Records, lane_length_m: Floats, halts_from_m_s: float, step_s: float
) -> bool:
    """Fit the commands to SUMO's own driving, and say whether any stays exact."""
    has_exact = False
    for row, own in enumerate(tracks):
        speed, command = own["speed_m_s"], commands[row]
        room_m = min(own["gap_m"] - own["min_gap_m"], lane_length_m[own["lane"]] - own["along_m"])
        # Under ballistic integration SUMO counts on a halt within a step, which a command forbids.
        may_halt = speed < halts_from_m_s and room_m < speed * step_s
        if command["by_method"] and _seeks_a_gap(own, step_s):
            command["speed_m_s"], command["refusal"] = np.nan, _MUST_CHANGE
        if command["by_fleet"] and own["must_change_lane"]:  # its law would seek no gap at all
            command["speed_m_s"] = np.nan
        if may_halt and (command["by_method"] or command["by_fleet"]):
            command["speed_m_s"] = np.nan
        if np.isnan(command["speed_m_s"]):
            command["is_exact"] = False
        elif not command["is_exact"]:  # those behind count on no more than its comfortable braking
            command["speed_m_s"] = max(command["speed_m_s"], speed - own["decel_m_s2"] * step_s)
        has_exact |= command["is_exact"]
    return has_exact


class Advise:
    """SUMO's checks stay on for the method's commands."""

    def __init__(self, guard: Guard, world: TrackedWorld) -> None:
        self._guard, self._tracks = guard, world.tracks
        self._lane_length_m = np.array(world.lanes.length_m)

    def secure(self, traffic: Traffic, asked: Records) -> Records:
        commands, guard, step_s = copy_of(asked), self._guard, traffic.step_s
        commands["is_exact"] = self._may_be_exact(traffic, asked)
        halts_from_m_s = guard.settings.emergency_decel_m_s2 * step_s * guard.is_ballistic
        if _fit_to_sumo(self._tracks.rows, commands, self._lane_length_m, halts_from_m_s, step_s):
            guard.limit(self._seen(traffic), commands)
        return commands

    def _may_be_exact(self, traffic: Traffic, asked: Records) -> Bools:
        return np.asarray(~(asked["by_method"] | asked["by_fleet"]))

    def _seen(self, traffic: Traffic) -> Traffic:
        return traffic


class DriveWhereOpen(Advise):
    """On a user's road the guard knows leaders and signals. Where more matters, SUMO checks."""

    def __init__(self, guard: Guard, world: TrackedWorld, decel_m_s2: float | None = None) -> None:
        """SUMO takes over in time to stop at `decel_m_s2`, which by default is the guard's."""
        super().__init__(guard, world)
        self._decel_m_s2 = decel_m_s2 or guard.settings.decel_m_s2
        lanes = np.arange(len(self._lane_length_m))
        self._is_variable = np.isin(lanes, world.limits.variable_lanes)

    def _may_be_exact(self, traffic: Traffic, asked: Records) -> Bools:
        limits, tracks = self._guard.settings, self._tracks.rows
        speed = traffic.speed_m_s + limits.max_accel_m_s2 * traffic.step_s
        braking_m = speed * (speed / (2 * self._decel_m_s2) + _LANE_END_S) + _LANE_END_M
        is_open = self._lane_length_m[traffic.lane] - tracks["along_m"] > braking_m
        # A plan may be older than the limit.
        speeds = self._is_variable[traffic.lane] & (asked["speed_m_s"] > traffic.speed_limit_m_s)
        return np.asarray(is_open & ~(traffic.must_change_lane | tracks["has_stops"] | speeds))

    def _seen(self, traffic: Traffic) -> Traffic:
        """The type's minimum gap is not there to be used: by default SUMO calls that a crash."""
        kept_m = self._tracks.rows["min_gap_m"] + _SPARE_GAP_M - self._guard.settings.margin_m
        return traffic.altered(gap_m=traffic.gap_m - np.maximum(kept_m, 0.0))


class WithCruiseControl(Advise):
    """A fleet's own law gets its way on the open road, until only full braking would be left.

    SUMO's checks would step in far sooner than a production car does, and so damp its waves.
    """

    def __init__(self, guard: Guard, world: TrackedWorld) -> None:
        super().__init__(guard, world)
        usual = GuardSettings()
        last_resort = Guard(
            GuardSettings(decel_m_s2=usual.emergency_decel_m_s2), world.is_ballistic
        )
        self._on_open_road = DriveWhereOpen(last_resort, world, usual.decel_m_s2)

    def secure(self, traffic: Traffic, asked: Records) -> Records:
        commands, by_fleet = super().secure(traffic, asked), asked["by_fleet"]
        commands[by_fleet] = self._on_open_road.secure(traffic, asked)[by_fleet]
        return commands


def _warn_of_idle_guard(setup: Setup) -> None:
    if setup.simulation.authority == "drive":
        warn(
            'simulation.authority = "drive" has no effect under the sublane model or gradual lane '
            "changes, where SUMO checks every command; remove lateral-resolution and "
            "lanechange.duration to have them tracked exactly."
        )
    elif keys := list(setup.guard.model_dump(exclude_defaults=True)):
        warn(
            f"guard.{keys[0]} does not bind a method under advise, where SUMO checks every "
            'command; set simulation.authority = "drive".'
        )


def authority_of(world: World, setup: Setup) -> Authority:
    """By default, drive on a built-in road and advise on a user's."""
    drives = setup.simulation.authority != "advise"
    if world.has_conflicts:
        drives = setup.simulation.authority == "drive" and not straddles_lanes(world.configuration)
    if setup.fleet.kind == "commercial-acc":  # its law caps a method's commands
        drives &= setup.simulation.authority == "drive" and setup.driver is not None
    if not drives and setup.driver is not None:
        _warn_of_idle_guard(setup)
    return "drive" if drives else "advise"


def safety_checks(world: TrackedWorld, setup: Setup, authority: Authority) -> SafetyChecks:
    """Only on a built-in road does the guard know the paths through a junction."""
    settings = setup.guard
    if setup.fleet.kind == "commercial-acc" and not straddles_lanes(world.configuration):
        return WithCruiseControl(Guard(settings, world.is_ballistic), world)
    if world.has_conflicts:
        guard = Guard(settings, world.is_ballistic)
        return (DriveWhereOpen if authority == "drive" else Advise)(guard, world)
    guard = Guard(settings, world.is_ballistic, Crossings(world.sumo, world.signals).hold_back)
    return Drive(guard) if authority == "drive" else Advise(guard, world)
