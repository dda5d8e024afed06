"""The safety guard: the nearest speed to a command that hits no leader and runs no red."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.car_following import safe_speed, stopping_speed
from sumo_mixed.simulation.options import GuardSettings
from sumo_mixed.traffic import RED, Traffic


def guard_speeds(
    traffic: Traffic, rows: Ints, wanted: Floats, limits: GuardSettings, ballistic: bool = False
) -> Floats:
    """Keep each vehicle able to stop behind its leader and, unless it will clear it, at its line."""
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
    max_accel, decel, emergency, margin_m = limits
    now, step, ballistic = clock
    result = np.empty(len(rows))
    for i, row in enumerate(rows):
        speed, window = speeds[row], table_rows[row]
        allowed = min(wanted[i], speed + max_accel * step)
        # Under ballistic integration, half of this step's travel is owed to the present speed.
        kept_m = margin_m + ballistic * speed * step / 2
        line_m = distances[row] - kept_m
        holding = stopping_speed(line_m, decel, step)
        if lights[row] == RED:
            if green_start_s[window, 0] <= firm_until_s[window]:
                wait_s = green_start_s[window, 0] - now
                holding = max(holding, _rolling_speed(line_m, wait_s, decel, step))
            allowed = min(allowed, holding)
        elif allowed > holding or speed > holding:
            clearing = (distances[row] + 0.01) / max(red_start_s[window, 0] - now, 1e-9)
            if min(allowed, (allowed + speed) / 2) < clearing:
                reach = stopping_speed(line_m + margin_m / 2, emergency, step)
                if speed - emergency * step <= reach:
                    allowed = min(allowed, holding)
                else:  # too late to stop, so it must not dawdle into the red
                    allowed = max(allowed, min(speed, 2 * clearing))
        # The first bound brakes early and gently; the second holds even if the leader does not.
        for braking in (decel, emergency):
            allowed = min(
                allowed, safe_speed(gaps[row] - kept_m, leader_speeds[row], braking, step)
            )
        result[i] = max(allowed, speed - emergency * step, 0.0)
    return result


@jitable
def _rolling_speed(line_m: float, wait_s: float, decel: float, step: float) -> float:
    """The highest speed from which braking stays behind the line until a green that is certain."""
    wait_s = min(max(wait_s, step), 1e6)
    speed = line_m / wait_s + decel * (wait_s - step) / 2
    return speed if speed >= decel * (wait_s - step) else 0.0
