"""Predicts when the vehicles in sight will reach one junction, and what their delay costs."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.junction import Junction
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import GREEN, Traffic

from .search import Arrivals
from .settings import JointSettings

_OVERDUE_WEIGHT = 1000.0
_WAITS_COUNTED = 3.0
"""A weight grows until this many times `max_wait_s`, so that a long queue gets a long green."""
_STALLED_AFTER_S = 3.0
_STALL_LASTS_S = 8.0
"""A lane that stands at green, with no gap or no room beyond, is expected to for this long."""


class Predictor:
    """Watches one junction's lanes."""

    def __init__(self, junction: Junction, settings: JointSettings) -> None:
        self._settings = settings
        lanes, self._lane_of = np.unique(junction.stop_lane, return_inverse=True)
        self._since_s = np.full((2, len(lanes)), np.inf)
        """Per lane: since when its first vehicle has stood at green, and at red."""

    def arrivals(self, junction: Junction, traffic: Traffic) -> Arrivals:
        """The vehicles within range, lane by lane, and then those who wait at each crossing."""
        settings = self._settings
        vehicles = Arrivals(
            *_predict(
                traffic.queue_order,
                (traffic.movement, traffic.light),
                (traffic.stop_distance_m, traffic.speed_m_s, traffic.speed_limit_m_s),
                traffic.waiting_s,
                (junction.first_movement, self._lane_of, self._since_s),
                (settings.range_m, settings.accel_m_s2, traffic.time_s),
                (settings.patience_s, settings.max_wait_s, settings.stop_penalty_s),
            )
        )
        return (
            self._with_walkers(vehicles, junction, traffic.time_s) if junction.calls else vehicles
        )

    def _with_walkers(self, vehicles: Arrivals, junction: Junction, now_s: float) -> Arrivals:
        """Each crossing is a lane of its own, and its walkers cross as one."""
        movement, people, since_s = map(np.array, zip(*junction.calls, strict=True))
        size, nothing = vehicles.lane_start[-1], np.zeros(len(movement))
        weight = people * (1 + ((now_s - since_s) / self._settings.patience_s) ** 2)
        return Arrivals(
            lane_start=np.append(vehicles.lane_start, size + 1 + np.arange(len(movement))),
            arrival_s=np.append(vehicles.arrival_s[:size], nothing),
            weight=np.append(vehicles.weight[:size], weight),
            stop_cost=np.append(vehicles.stop_cost[:size], nothing),
            movement=np.append(vehicles.movement[:size], movement),
            free_from_s=np.append(vehicles.free_from_s, nothing),
        )


@compiled
def _predict(
    order: Ints,
    signal: tuple[Ints, Ints],
    motion: tuple[Floats, Floats, Floats],
    waiting_s: Floats,
    junction: tuple[int, Ints, Floats],
    reach: tuple[float, float, float],
    costs: tuple[float, float, float],
) -> tuple[Ints, Floats, Floats, Floats, Ints, Floats]:
    movements, lights = signal
    distances, speeds, limits = motion
    first_movement, lane_of, since_s = junction
    range_m, accel, now = reach
    patience_s, max_wait_s, stop_penalty_s = costs
    lanes, size = since_s.shape[1], 0
    table, movement_of = np.empty((3, len(order))), np.empty(len(order), np.int64)
    counts, stands = np.zeros(lanes + 1, np.int64), np.zeros((2, lanes), np.bool_)
    for row in order:  # by lane number, as `lane_of` is
        movement = movements[row] - first_movement
        if not 0 <= movement < len(lane_of) or distances[row] > range_m:
            continue
        lane, limit = lane_of[movement], max(limits[row], 1.0)
        if counts[lane + 1] == 0:
            stands[int(lights[row] != GREEN), lane] = speeds[row] < 0.5
        table[0, size] = earliest_arrival(speeds[row], distances[row], limit, accel)
        table[1, size] = 1 + (min(waiting_s[row], _WAITS_COUNTED * max_wait_s) / patience_s) ** 2
        table[2, size] = stop_penalty_s * min(speeds[row] / limit, 1.0) ** 2
        movement_of[size], size = movement, size + 1
        counts[lane + 1] += 1
    lane_start, free_from_s = counts.cumsum(), np.zeros(lanes)
    for lane in range(lanes):
        for kind in range(2):
            since_s[kind, lane] = min(since_s[kind, lane], now) if stands[kind, lane] else now
        if now - since_s[0, lane] > _STALLED_AFTER_S:
            free_from_s[lane] = max(_STALL_LASTS_S, now - since_s[0, lane])
        if now - since_s[1, lane] > max_wait_s:
            table[1, lane_start[lane]] = _OVERDUE_WEIGHT
    return lane_start, table[0], table[1], table[2], movement_of, free_from_s
