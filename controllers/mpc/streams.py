"""Finds the streams to control: runs of vehicles that follow each other to the same green."""

import numpy as np

from sumo_mixed.arrays import Bools, Ints
from sumo_mixed.traffic import Traffic

MOST_AHEAD = 60


def find_streams(traffic: Traffic, is_inside: Bools, is_controlled: Bools) -> list[Ints]:
    """The rows of each stream from front to back, starting at its first controlled CAV."""
    leader, table, row = traffic.leader, traffic.timetable, traffic.timetable_row
    is_linked = (leader >= 0) & is_inside & is_inside[leader]
    for shared in (traffic.stop_lane, table.green_start_s[row, 0], table.green_end_s[row, 0]):
        is_linked &= shared == shared[leader]
    linked = is_linked.nonzero()[0]
    # Where lanes merge, the nearest follower continues the stream and the others start their own.
    linked = linked[np.argsort(-traffic.gap_m[linked], kind="stable")]
    follower = dict(zip(leader[linked].tolist(), linked.tolist(), strict=True))
    controlled = is_controlled.tolist()
    streams = []
    for vehicle in sorted(set(is_inside.nonzero()[0].tolist()) - set(follower.values())):
        rows: list[int] = []
        while vehicle >= 0:
            if rows or controlled[vehicle]:
                rows.append(vehicle)
            vehicle = follower.get(vehicle, -1)
        if rows:
            streams.append(np.array(rows))
    return streams


def vehicles_ahead(traffic: Traffic, row: int) -> Ints:
    """The rows ahead of a vehicle from front to back, up to the first that V2X has lost."""
    rows: list[int] = []
    while (row := int(traffic.leader[row])) >= 0 and len(rows) < MOST_AHEAD:
        rows.append(row)
        if not traffic.connected[row]:
            break
    return np.array(rows[::-1], dtype=np.int64)
