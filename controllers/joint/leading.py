"""CAVs under `joint`: they coast up to a red, and lead their queue away without dawdling."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.models.car_following import stopping_speed
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import Traffic

from ..following import Following, following_modes, following_speeds
from .prediction import discharge_s, fleet_gap_s
from .settings import JointSettings

QUEUE_SPACING_M = 7.0
_START_WAVE_S = 1.0
"""From one queued vehicle's start to the next one's, unless a fleet sets its time gap."""
_INTO_YELLOW_S, _BEFORE_LINE_M = 3.0, 8.0
_STOP_DECEL_M_S2, _HOLD_DECEL_M_S2, _OVERRUN_M = 4.5, 4.0, 6.0
_BRISK, _PLANNED = np.zeros(0), int(Mode.PLANNED)


class _Seen(NamedTuple):
    time_s: float
    step_s: float
    queue_order: Ints
    lane: Ints
    stop_lane: Ints
    timetable_row: Ints
    stop_distance_m: Floats
    speed_m_s: Floats
    speed_limit_m_s: Floats
    length_m: Floats
    fleet_headway_s: Floats


class _Glide(NamedTuple):
    """The settings of these names."""

    range_m: float
    headway_s: float
    start_up_s: float
    early_s: float
    accel_m_s2: float
    glide_decel_m_s2: float
    min_glide_m_s: float
    run_up_m: float


class Leaders:
    """Drives every CAV."""

    def __init__(self, road: Road, settings: JointSettings) -> None:
        self._glide = gather(_Glide, settings)
        self._is_advice = road.authority == "advise"
        self._following = Following(accel_m_s2=settings.accel_m_s2)

    def drive(self, traffic: Traffic) -> Commands:
        """The glide where there is one, and otherwise as fast as is safe."""
        rows, table = (traffic.is_cav > traffic.must_change_lane).nonzero()[0], traffic.timetable
        # Under advice, SUMO's own checks do the following.
        free = _BRISK if self._is_advice else following_speeds(traffic, rows, self._following)
        seen, modes = gather(_Seen, traffic), following_modes(traffic, rows)
        speed = _lead(seen, rows, free, modes, table.green_start_s, table.green_end_s, self._glide)
        return Commands(rows, speed, modes)


@compiled
def _lead(
    seen: _Seen, rows: Ints, free: Floats, modes: Ints, starts: Floats, ends: Floats, glide: _Glide
) -> Floats:
    """The rows' speeds: `free`, or brisk where that is empty, or the glide, which sets `modes`."""
    gliding, speeds = _glide_speeds(seen, starts, ends, glide), np.empty(len(rows))
    for i, row in enumerate(rows):
        brisk = seen.speed_m_s[row] + glide.accel_m_s2 * seen.step_s
        speeds[i] = free[i] if len(free) else min(brisk, seen.speed_limit_m_s[row])
        if gliding[row] < speeds[i]:
            speeds[i], modes[i] = gliding[row], _PLANNED
    return speeds


@jitable
def _glide_speeds(seen: _Seen, starts: Floats, ends: Floats, glide: _Glide) -> Floats:
    """For each row, the speed that meets the back of its queue as that moves off; or infinity."""
    now, step = seen.time_s, seen.step_s
    result, decel = np.full(len(seen.speed_m_s), np.inf), glide.glide_decel_m_s2
    lane, ahead_s, place, opened_s, wave_s = -1, -np.inf, 0, 0.0, 0.0
    is_shared = _shared_lanes(seen)
    for row in seen.queue_order:
        if seen.stop_lane[row] != lane:
            lane, ahead_s, place, opened_s = seen.stop_lane[row], -np.inf, 0, -np.inf
        speed, distance = seen.speed_m_s[row], seen.stop_distance_m[row]
        line, limit = seen.timetable_row[row], max(seen.speed_limit_m_s[row], 1.0)
        if distance > glide.range_m:
            continue
        free_s = earliest_arrival(speed, distance, limit, glide.accel_m_s2)
        headway_s, follows_s = glide.headway_s, _START_WAVE_S
        gap_s = fleet_gap_s(seen.fleet_headway_s, row)
        if gap_s > 0:
            headway_s, follows_s = discharge_s(gap_s, seen.length_m[row], limit), gap_s
        ready_s, window = max(free_s, ahead_s + headway_s), 0
        while window + 1 < starts.shape[1] and ready_s > ends[line, window] - now + _INTO_YELLOW_S:
            window += 1
        start_s = starts[line, window] - now
        if start_s == np.inf:
            continue
        ahead_s = max(ready_s, start_s + glide.start_up_s)
        place, opened_s = (place + 1 if start_s == opened_s else 0), start_s
        wave_s = wave_s + follows_s if place else 0.0
        wait_s = start_s + wave_s - glide.early_s
        room_m = distance - place * QUEUE_SPACING_M - _BEFORE_LINE_M
        if place == 0 and start_s > 0 and glide.run_up_m > 0:
            if _may_start(speed, distance, limit, start_s, glide):
                continue
            if seen.lane[row] == lane:  # further back, it would block the junction before
                result[row] = _held_back(speed, distance - glide.run_up_m, step)
        if wait_s <= 0 or room_m <= 0 or ahead_s <= free_s or is_shared[seen.lane[row]]:
            continue
        cruise = room_m / wait_s
        if speed > cruise:
            slack = wait_s * wait_s - 2 * (speed * wait_s - room_m) / decel
            cruise = speed - decel * (wait_s - np.sqrt(slack)) if slack >= 0 else 0.0
        result[row] = min(result[row], max(cruise, speed - decel * step, glide.min_glide_m_s))
    return result


@jitable
def _shared_lanes(seen: _Seen) -> Bools:
    """By lane: whether its vehicles head for different lines, so that a glide holds some up."""
    size = seen.lane.max() + 2 if len(seen.lane) else 0  # the last is for those who are parked
    is_shared, latest = np.zeros(size, np.bool_), np.full(size, -1)
    for row, lane in enumerate(seen.lane):
        is_shared[lane] |= latest[lane] >= 0 and seen.stop_lane[latest[lane]] != seen.stop_lane[row]
        latest[lane] = row
    return is_shared


@jitable
def _may_start(speed: float, distance_m: float, limit: float, red_s: float, glide: _Glide) -> bool:
    """Whether it can go flat out through the rest of the red, and still be able to stop."""
    rising_s = min(red_s, max(limit - speed, 0.0) / glide.accel_m_s2)
    final = speed + glide.accel_m_s2 * rising_s
    driven_m = final * red_s - (final - speed) * rising_s / 2
    return driven_m + final**2 / (2 * _STOP_DECEL_M_S2) <= distance_m


@jitable
def _held_back(speed: float, room_m: float, step_s: float) -> float:
    """The speed from which it stops within `room_m`; infinity once it is too late for that."""
    if room_m < -_OVERRUN_M:
        return np.inf
    stopping = stopping_speed(room_m, _HOLD_DECEL_M_S2, step_s)
    return float(max(stopping, speed - _HOLD_DECEL_M_S2 * step_s))
