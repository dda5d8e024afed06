"""The safety guard: the nearest speed to a command that hits no leader and runs no red."""

from collections.abc import Callable

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.car_following import safe_speed, stopping_speed
from sumo_mixed.simulation.settings import GuardSettings
from sumo_mixed.traffic import RED, Traffic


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

    def limit(self, traffic: Traffic, speed_m_s: Floats, is_exact: Bools) -> Floats:
        """`speed_m_s`, made safe where it is exact."""
        rows = is_exact.nonzero()[0]
        if not (len(rows) and self.settings.enabled):
            return speed_m_s
        speed_m_s, asked = speed_m_s.copy(), speed_m_s[rows]
        if self._hold_back is not None:
            asked = self._hold_back(traffic, rows, asked, self.settings)
        speed_m_s[rows] = guard_speeds(traffic, rows, asked, self.settings, self.is_ballistic)
        return speed_m_s


def guard_speeds(
    traffic: Traffic, rows: Ints, wanted: Floats, limits: GuardSettings, ballistic: bool = False
) -> Floats:
    """Keep each vehicle able to stop behind its leader and, unless it will clear it, its line."""
    table = traffic.timetable
    return _guard(
        rows,
        wanted,
        (traffic.speed_m_s, traffic.gap_m, traffic.leader_speed_m_s),
        (traffic.stop_distance_m, traffic.light, traffic.timetable_row),
        (table.green_start_s, table.red_start_s, table.firm_until_s),
        (limits.max_accel_m_s2, limits.decel_m_s2, limits.emergency_decel_m_s2, limits.margin_m),
        (traffic.time_s, traffic.step_s, float(ballistic)),
    )


@compiled
def _guard(
    rows: Ints,
    wanted: Floats,
    motion: tuple[Floats, Floats, Floats],
    signal: tuple[Floats, Ints, Ints],
    table: tuple[Floats, Floats, Floats],
    limits: tuple[float, float, float, float],
    clock: tuple[float, float, float],
) -> Floats:
    speeds, gaps, leader_speeds = motion
    distances, lights, table_rows = signal
    green_start_s, red_start_s, firm_until_s = table
    result = np.empty(len(rows))
    for i, row in enumerate(rows):
        window = table_rows[row]
        timing = green_start_s[window, 0], red_start_s[window, 0], firm_until_s[window]
        result[i] = guarded_speed(
            wanted[i],
            (speeds[row], gaps[row], leader_speeds[row]),
            (distances[row], lights[row] == RED),
            timing,
            limits,
            clock,
        )
    return result


@jitable
def guarded_speed(
    wanted: float,
    motion: tuple[float, float, float],
    signal: tuple[float, bool],
    timing: tuple[float, float, float],
    limits: tuple[float, float, float, float],
    clock: tuple[float, float, float],
) -> float:
    """The guard for one vehicle, so that a compiled simulator can apply it too."""
    speed, gap_m, leader_speed = motion
    distance_m, is_red = signal
    green_start_s, red_start_s, firm_until_s = timing
    max_accel, decel, emergency, margin_m = limits
    now, step, ballistic = clock
    allowed = min(wanted, speed + max_accel * step)
    # Under ballistic integration, half of this step's travel is owed to the present speed.
    owed_s = ballistic * step / 2
    kept_m = margin_m + speed * owed_s
    line_m = distance_m - kept_m
    holding = stopping_speed(line_m, decel, step)
    if is_red:
        if green_start_s <= firm_until_s:
            holding = max(holding, rolling_speed(line_m, green_start_s - now, decel, step, owed_s))
        allowed = min(allowed, holding)
    elif allowed > holding or speed > holding:
        clearing = (distance_m + 0.01) / max(red_start_s - now, 1e-9)
        if min(allowed, (allowed + speed) / 2) < clearing:
            reach = stopping_speed(line_m + margin_m / 2, emergency, step)
            if speed - emergency * step <= reach:
                allowed = min(allowed, holding)
            else:  # too late to stop, so it must not dawdle into the red
                allowed = max(allowed, min(speed, 2 * clearing))
    # The first bound brakes early and gently; the second holds even if the leader does not.
    for braking in (decel, emergency):
        # The leader is owed its half step too, or what it takes to halt if that is less.
        room_m = gap_m - kept_m + min(leader_speed * owed_s, leader_speed**2 / (2 * braking))
        allowed = min(allowed, safe_speed(room_m, leader_speed, braking, step))
    return max(allowed, speed - emergency * step, 0.0)


@jitable
def rolling_speed(line_m: float, wait_s: float, decel: float, step: float, owed_s: float) -> float:
    """The highest speed from which braking stays behind the line until a green that is certain."""
    wait_s = min(max(wait_s, step), 1e6)
    speed = (line_m + decel * (wait_s - step) * (wait_s - 2 * owed_s) / 2) / (wait_s - owed_s)
    return speed if speed >= decel * (wait_s - step) else 0.0
