"""CAVs under `joint`: they coast up to a red, and lead their queue away without dawdling."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import Traffic

from ..following import Following, following_modes, following_speeds
from .settings import JointSettings

QUEUE_SPACING_M = 7.0


class Leaders:
    """Drives every CAV."""

    def __init__(self, road: Road, settings: JointSettings) -> None:
        self._settings, self._is_advice = settings, road.authority == "advise"
        self._following = Following(accel_m_s2=settings.accel_m_s2)

    def drive(self, traffic: Traffic) -> Commands:
        """The glide where there is one, and otherwise as fast as is safe."""
        settings, table = self._settings, traffic.timetable
        glide = _glide_speeds(
            traffic.queue_order,
            (traffic.stop_lane, traffic.timetable_row),
            (traffic.stop_distance_m, traffic.speed_m_s, traffic.speed_limit_m_s),
            (table.green_start_s, table.green_end_s),
            (settings.range_m, settings.headway_s, settings.start_up_s, settings.early_s),
            (settings.accel_m_s2, settings.glide_decel_m_s2, settings.min_glide_m_s),
            (traffic.time_s, traffic.step_s),
        )
        rows = (traffic.is_cav & ~traffic.must_change_lane).nonzero()[0]
        if self._is_advice:  # SUMO's own checks do the following
            brisk = traffic.speed_m_s[rows] + settings.accel_m_s2 * traffic.step_s
            free = np.minimum(brisk, traffic.speed_limit_m_s[rows])
        else:
            free = following_speeds(traffic, rows, self._following)
        modes = np.where(glide[rows] < free, Mode.PLANNED, following_modes(traffic, rows))
        return Commands(rows, np.minimum(glide[rows], free), modes)


@compiled
def _glide_speeds(
    order: Ints,
    identity: tuple[Ints, Ints],
    motion: tuple[Floats, Floats, Floats],
    windows: tuple[Floats, Floats],
    queue: tuple[float, float, float, float],
    limits: tuple[float, float, float],
    clock: tuple[float, float],
) -> Floats:
    """For each row, the speed that meets the back of its queue as that moves off; or infinity."""
    stop_lanes, table_rows = identity
    distances, speeds, speed_limits = motion
    starts, ends = windows
    range_m, headway_s, start_up_s, early_s = queue
    accel, decel, slowest = limits
    now, step = clock
    result = np.full(len(speeds), np.inf)
    lane, ahead_s, place, opened_s = -1, -np.inf, 0, 0.0
    for row in order:
        if stop_lanes[row] != lane:
            lane, ahead_s, place, opened_s = stop_lanes[row], -np.inf, 0, -np.inf
        speed, distance, line = speeds[row], distances[row], table_rows[row]
        if distance > range_m:
            continue
        free_s = earliest_arrival(speed, distance, max(speed_limits[row], 1.0), accel)
        ready_s, window = max(free_s, ahead_s + headway_s), 0
        while window + 1 < starts.shape[1] and ready_s > ends[line, window] - now + 3.0:
            window += 1
        start_s = starts[line, window] - now
        if start_s == np.inf:
            continue
        ahead_s = max(ready_s, start_s + start_up_s)
        place, opened_s = (place + 1 if start_s == opened_s else 0), start_s
        # Its place in the queue starts to move when the start wave gets there.
        wait_s = start_s + place * 1.0 - early_s
        room_m = distance - place * QUEUE_SPACING_M - 8.0
        if wait_s <= 0 or room_m <= 0 or ahead_s <= free_s:
            continue
        cruise = room_m / wait_s
        if speed > cruise:
            slack = wait_s * wait_s - 2 * (speed * wait_s - room_m) / decel
            cruise = speed - decel * (wait_s - np.sqrt(slack)) if slack >= 0 else 0.0
        result[row] = max(cruise, speed - decel * step, slowest)
    return result
