"""The safety guard: the nearest speed to a command that hits no leader and runs no red."""

from collections.abc import Callable
from typing import NamedTuple

from sumo_mixed.arrays import Floats, Ints, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.car_following import safe_speed, stopping_speed
from sumo_mixed.simulation.settings import GuardSettings
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import RED, Traffic


class GuardLimits(NamedTuple):
    """`GuardSettings` for compiled code."""

    max_accel_m_s2: float
    decel_m_s2: float
    emergency_decel_m_s2: float
    margin_m: float


class Situation(NamedTuple):
    """One vehicle, its leader, and the first window of its signal."""

    speed_m_s: float
    gap_m: float
    leader_speed_m_s: float
    stop_distance_m: float
    is_red: bool
    green_start_s: float
    red_start_s: float
    firm_until_s: float


class _GuardedTraffic(NamedTuple):
    time_s: float
    step_s: float
    speed_m_s: Floats
    gap_m: Floats
    leader_speed_m_s: Floats
    stop_distance_m: Floats
    light: Ints
    timetable_row: Ints


class Guard:
    """Stands between the commands that are tracked exactly and their vehicles."""

    def __init__(
        self,
        settings: GuardSettings,
        is_ballistic: bool,
        hold_back: Callable[[Traffic, Ints, Floats, GuardSettings], Floats] | None = None,
    ) -> None:
        """`hold_back` keeps vehicles apart inside junctions."""
        self.settings, self.is_ballistic, self._hold_back = settings, is_ballistic, hold_back
        self._limits = gather(GuardLimits, settings)

    def limit(self, traffic: Traffic, commands: Records) -> None:
        """Make those of the commands safe that are exact."""
        rows = commands["is_exact"].nonzero()[0]
        if not (len(rows) and self.settings.enabled):
            return
        asked, table = commands["speed_m_s"][rows], traffic.timetable
        if self._hold_back is not None:
            asked = self._hold_back(traffic, rows, asked, self.settings)
        _guard(
            gather(_GuardedTraffic, traffic),
            commands,
            rows,
            asked,
            table.green_start_s,
            table.red_start_s,
            table.firm_until_s,
            self._limits,
            self.is_ballistic,
        )


@compiled
def _guard(
    traffic: _GuardedTraffic,
    commands: Records,
    rows: Ints,
    wanted: Floats,
    green_start_s: Floats,
    red_start_s: Floats,
    firm_until_s: Floats,
    limits: GuardLimits,
    is_ballistic: bool,
) -> None:
    """Give each of `rows` the safe speed nearest to its `wanted` one."""
    now, step = traffic.time_s, traffic.step_s
    for i, row in enumerate(rows):
        line = traffic.timetable_row[row]
        own = Situation(
            speed_m_s=traffic.speed_m_s[row],
            gap_m=traffic.gap_m[row],
            leader_speed_m_s=traffic.leader_speed_m_s[row],
            stop_distance_m=traffic.stop_distance_m[row],
            is_red=traffic.light[row] == RED,
            green_start_s=green_start_s[line, 0],
            red_start_s=red_start_s[line, 0],
            firm_until_s=firm_until_s[line],
        )
        commands[row]["speed_m_s"] = guarded_speed(wanted[i], own, limits, now, step, is_ballistic)


@jitable
def guarded_speed(
    wanted: float, own: Situation, limits: GuardLimits, now: float, step: float, is_ballistic: bool
) -> float:
    """Keep a vehicle able to stop behind its leader and, unless it will clear it, its line."""
    speed, leader_speed, distance_m = own.speed_m_s, own.leader_speed_m_s, own.stop_distance_m
    decel, emergency, margin_m = limits.decel_m_s2, limits.emergency_decel_m_s2, limits.margin_m
    allowed = min(wanted, speed + limits.max_accel_m_s2 * step)
    # Under ballistic integration, half of this step's travel is owed to the present speed.
    owed_s = step / 2 if is_ballistic else 0.0
    kept_m = margin_m + speed * owed_s
    line_m = distance_m - kept_m
    holding = stopping_speed(line_m, decel, step)
    if own.is_red:
        if own.green_start_s <= own.firm_until_s:
            wait_s = own.green_start_s - now
            holding = max(holding, rolling_speed(line_m, wait_s, decel, step, owed_s))
        allowed = min(allowed, holding)
    elif allowed > holding or speed > holding:
        clearing = (distance_m + 0.01) / max(own.red_start_s - now, 1e-9)
        if min(allowed, (allowed + speed) / 2) < clearing:
            reach = stopping_speed(line_m + margin_m / 2, emergency, step)
            if speed - emergency * step <= reach:
                allowed = min(allowed, holding)
            else:  # too late to stop, so it must not dawdle into the red
                allowed = max(allowed, min(speed, 2 * clearing))
    # The first bound brakes early and gently; the second holds even if the leader does not.
    for braking in (decel, emergency):
        # The leader is owed its half step too, or what it takes to halt if that is less.
        room_m = own.gap_m - kept_m + min(leader_speed * owed_s, leader_speed**2 / (2 * braking))
        allowed = min(allowed, safe_speed(room_m, leader_speed, braking, step))
    return max(allowed, speed - emergency * step, 0.0)


@jitable
def rolling_speed(line_m: float, wait_s: float, decel: float, step: float, owed_s: float) -> float:
    """The highest speed from which braking stays behind the line until a green that is certain."""
    wait_s = min(max(wait_s, step), 1e6)
    speed = (line_m + decel * (wait_s - step) * (wait_s - 2 * owed_s) / 2) / (wait_s - owed_s)
    return speed if speed >= decel * (wait_s - step) else 0.0
