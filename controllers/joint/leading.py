"""CAVs under `joint`: they coast up to a red, and lead their queue away without dawdling."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import Traffic

from ..following import Following, following_modes, following_speeds
from .settings import JointSettings

QUEUE_SPACING_M = 7.0
_START_WAVE_S = 1.0
"""From one queued vehicle's start to the next one's."""
_INTO_YELLOW_S, _BEFORE_LINE_M = 3.0, 8.0


class _Glide(NamedTuple):
    """The settings of these names."""

    range_m: float
    headway_s: float
    start_up_s: float
    early_s: float
    accel_m_s2: float
    glide_decel_m_s2: float
    min_glide_m_s: float


class Leaders:
    """Drives every CAV."""

    def __init__(self, road: Road, settings: JointSettings) -> None:
        self._glide = _Glide(*(getattr(settings, name) for name in _Glide._fields))
        self._is_advice = road.authority == "advise"
        self._following = Following(accel_m_s2=settings.accel_m_s2)

    def drive(self, traffic: Traffic) -> Commands:
        """The glide where there is one, and otherwise as fast as is safe."""
        rows = (traffic.is_cav > traffic.must_change_lane).nonzero()[0]
        glide = _glide_speeds(
            traffic.queue_order,
            traffic.stop_lane,
            traffic.timetable_row,
            traffic.stop_distance_m,
            traffic.speed_m_s,
            traffic.speed_limit_m_s,
            traffic.timetable.green_start_s,
            traffic.timetable.green_end_s,
            self._glide,
            traffic.time_s,
            traffic.step_s,
        )[rows]
        if self._is_advice:  # SUMO's own checks do the following
            brisk = traffic.speed_m_s[rows] + self._glide.accel_m_s2 * traffic.step_s
            free = np.minimum(brisk, traffic.speed_limit_m_s[rows])
        else:
            free = following_speeds(traffic, rows, self._following)
        modes = np.where(glide < free, int(Mode.PLANNED), following_modes(traffic, rows))
        return Commands(rows, np.minimum(glide, free), modes)


@compiled
def _glide_speeds(
    order: Ints,
    stop_lanes: Ints,
    table_rows: Ints,
    distances: Floats,
    speeds: Floats,
    speed_limits: Floats,
    starts: Floats,
    ends: Floats,
    glide: _Glide,
    now: float,
    step: float,
) -> Floats:
    """For each row, the speed that meets the back of its queue as that moves off; or infinity."""
    result, decel = np.full(len(speeds), np.inf), glide.glide_decel_m_s2
    lane, ahead_s, place, opened_s = -1, -np.inf, 0, 0.0
    for row in order:
        if stop_lanes[row] != lane:
            lane, ahead_s, place, opened_s = stop_lanes[row], -np.inf, 0, -np.inf
        speed, distance, line = speeds[row], distances[row], table_rows[row]
        if distance > glide.range_m:
            continue
        free_s = earliest_arrival(speed, distance, max(speed_limits[row], 1.0), glide.accel_m_s2)
        ready_s, window = max(free_s, ahead_s + glide.headway_s), 0
        while window + 1 < starts.shape[1] and ready_s > ends[line, window] - now + _INTO_YELLOW_S:
            window += 1
        start_s = starts[line, window] - now
        if start_s == np.inf:
            continue
        ahead_s = max(ready_s, start_s + glide.start_up_s)
        place, opened_s = (place + 1 if start_s == opened_s else 0), start_s
        wait_s = start_s + place * _START_WAVE_S - glide.early_s
        room_m = distance - place * QUEUE_SPACING_M - _BEFORE_LINE_M
        if wait_s <= 0 or room_m <= 0 or ahead_s <= free_s:
            continue
        cruise = room_m / wait_s
        if speed > cruise:
            slack = wait_s * wait_s - 2 * (speed * wait_s - room_m) / decel
            cruise = speed - decel * (wait_s - np.sqrt(slack)) if slack >= 0 else 0.0
        result[row] = max(cruise, speed - decel * step, glide.min_glide_m_s)
    return result
