"""What a vehicle says of itself, and the `Traffic` that can be put together from that alone."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import (
    ARRAYS,
    UNKNOWN,
    VISIBLE,
    Timetable,
    Traffic,
    Viewer,
)

# A report names its leader by id. `leader_position_m` ties their two odometers together.
REPORT = np.dtype(
    [(name, each.kind) for name, each in ARRAYS.items()]
    + [("sent_s", float), ("leader_id", np.int64), ("leader_position_m", float)]
)
_BLANK = np.array([(*UNKNOWN.values(), 0.0, -1, 0.0)], REPORT)
_NO_SIGNAL = ("junction", "movement", "stop_lane", "timetable_row")


def reports_of(truth: Traffic, viewer: Viewer) -> Records:
    """A `REPORT` for each row, with what this viewer may know of it."""
    reports = blank_reports(truth.id)
    for name in VISIBLE[viewer]:
        reports[name] = getattr(truth, name)
    reports["sent_s"] = truth.time_s
    reports["leader_id"] = np.where(truth.leader >= 0, truth.id[truth.leader], -1)
    reports["leader_position_m"] = truth.position_m[truth.leader]
    return reports


def blank_reports(ids: Ints) -> Records:
    """Of vehicles of which no more is known than that they exist."""
    reports = _BLANK.repeat(len(ids))
    reports["id"] = ids
    return reports


def disconnect(reports: Records, is_lost: Bools) -> None:
    """These vehicles have no link with a signal."""
    reports["connected"][is_lost] = False
    for name in _NO_SIGNAL:
        reports[name][is_lost] = -1


def moved(reports: Records, by_m: Floats) -> Records:
    """The vehicles this much further along their ways, with their leaders where they were."""
    reports = reports.copy()
    reports["position_m"] += by_m
    reports["lane_position_m"] += by_m
    reports["past_stop_m"] += by_m
    reports["gap_m"] -= by_m
    reports["stop_distance_m"] = np.maximum(reports["stop_distance_m"] - by_m, 0.0)
    return reports


def rows_of(ids: Ints, among: Ints) -> Ints:
    """The place of each id, or -1."""
    rows = np.full(max(ids.max(initial=0), among.max(initial=0)) + 2, -1)
    rows[among] = np.arange(len(among))
    return rows[ids]


def traffic_from(reports: Records, like: Traffic, timetable: Timetable) -> Traffic:
    """A vehicle has a leader only if the one that it reported is among them."""
    arrays = {name: reports[name].copy() for name in ARRAYS}
    leader = arrays["leader"] = rows_of(reports["leader_id"], reports["id"])
    has_leader, speed = leader >= 0, arrays["speed_m_s"]
    gained_m = reports["position_m"][leader] - reports["leader_position_m"]
    arrays["gap_m"] = np.where(has_leader, reports["gap_m"] + gained_m, np.inf)
    arrays["leader_speed_m_s"] = np.where(has_leader, speed[leader], speed)
    arrays["leader_is_cav"] &= has_leader
    for array in arrays.values():
        array.setflags(write=False)
    return Traffic(like.time_s, like.step_s, timetable=timetable, **arrays)
