"""Planned arrival times: Du et al.'s (29) to (32), and GlidePath's, which know of no queue."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import Traffic

from ..following import YELLOW_DECEL_M_S2

CHAINED, PRINTED, ALONE = range(3)
_CLEAR_OF_RED_S = 0.3


class Discharge(NamedTuple):
    """What the prediction assumes of the traffic."""

    headway_s: Floats
    """At saturation, for evenly spaced penetrations from 0 to 1."""
    spacing_m: Floats
    start_up_loss_s: float
    green_margin_s: float
    human_accel_m_s2: float
    cav_accel_m_s2: float


class _QueuedTraffic(NamedTuple):
    time_s: float
    stop_lane: Ints
    timetable_row: Ints
    is_cav: Bools
    stop_distance_m: Floats
    speed_m_s: Floats
    speed_limit_m_s: Floats


def planned_arrivals(traffic: Traffic, rule: int, discharge: Discharge, range_m: float) -> Floats:
    """For each row, the time from now until it is to cross its stop line; NaN for no plan."""
    order, table = traffic.queue_order, traffic.timetable
    return _arrivals(
        gather(_QueuedTraffic, traffic),
        order[traffic.stop_distance_m[order] < range_m],
        table.green_start_s,
        table.green_end_s,
        table.red_start_s,
        discharge,
        rule,
    )


@compiled
def _arrivals(
    traffic: _QueuedTraffic,
    order: Ints,
    green_start_s: Floats,
    green_end_s: Floats,
    red_start_s: Floats,
    discharge: Discharge,
    rule: int,
) -> Floats:
    now, result = traffic.time_s, np.full(len(traffic.speed_m_s), np.nan)
    starts, ends, reds = green_start_s - now, green_end_s - now, red_start_s - now
    lane, count, cavs, ahead_s = -1, 0, 0, -np.inf
    for row in order:
        if traffic.stop_lane[row] != lane:
            lane, count, cavs, ahead_s = traffic.stop_lane[row], 0, 0, -np.inf
        is_cav, line = traffic.is_cav[row], traffic.timetable_row[row]
        speed, distance = traffic.speed_m_s[row], traffic.stop_distance_m[row]
        count, cavs = count + 1, cavs + is_cav
        local = round(cavs / count * (len(discharge.headway_s) - 1))  # (29)
        headway_s, limit = discharge.headway_s[local], max(traffic.speed_limit_m_s[row], 0.1)
        accel = discharge.cav_accel_m_s2 if is_cav else discharge.human_accel_m_s2
        free_s = earliest_arrival(speed, distance, limit, accel)
        if rule == PRINTED:
            queue_s, queue_m = count * headway_s, count * discharge.spacing_m[local]
            start_s, end_s = starts[line, 0], ends[line, 0]
            result[row] = _printed(distance, limit, free_s, queue_s, queue_m, start_s, end_s)
            continue
        ready_s = free_s if rule == ALONE else max(free_s, ahead_s + headway_s)
        # Whoever could not stop when the yellow comes on drives through it.
        late_s = min(speed, limit) / (2 * YELLOW_DECEL_M_S2)
        delay_s = discharge.green_margin_s if is_cav else discharge.start_up_loss_s
        ahead_s = _in_green(ready_s, delay_s, late_s, starts[line], ends[line], reds[line])
        if np.isfinite(ahead_s):
            result[row] = ahead_s
    return result


@jitable
def _in_green(
    ready_s: float, delay_s: float, late_s: float, starts: Floats, ends: Floats, reds: Floats
) -> float:
    """The first time from `ready_s` on that is from `delay_s` into a green to `late_s` after it."""
    for window in range(len(starts)):
        if ready_s <= min(ends[window] + late_s, max(reds[window] - _CLEAR_OF_RED_S, ends[window])):
            return float(max(ready_s, min(starts[window] + delay_s, ends[window])))
    return np.inf


@jitable
def _printed(
    distance_m: float,
    limit_m_s: float,
    free_s: float,
    discharge_s: float,
    queue_m: float,
    start_s: float,
    end_s: float,
) -> float:
    """(30) where a re-plan condition holds, but no sooner than the vehicle can get there."""
    if start_s <= 0:
        plans = discharge_s < end_s and distance_m <= queue_m
    else:
        plans = discharge_s < end_s - start_s and distance_m < end_s * limit_m_s
    arrival_s = max(discharge_s + max(start_s, 0.0), free_s)
    return arrival_s if plans and arrival_s <= end_s else np.nan
