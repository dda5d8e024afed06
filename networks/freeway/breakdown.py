"""When a bottleneck breaks down, and the flow that it carries before and after."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints

MINUTE_S = 60.0
JAMMED_SHARE = 0.5
"""Of the speed limit. Free-flowing IDM traffic falls to the Highway Capacity Manual's 0.75."""
MINUTES = 5
"""A breakdown lasts at least this long, and the flow before it is over as long."""


def jammed_minutes(times_s: Floats, speed_shares: Floats, lanes: Ints) -> Bools:
    """Those in which any lane is slow. In SUMO one lane can stand beside another that flows."""
    minutes, (_, places) = (
        (times_s // MINUTE_S).astype(np.int64),
        np.unique(lanes, return_inverse=True),
    )
    excess = np.zeros((minutes.max(initial=0) + 1, places.max(initial=0) + 1))
    np.add.at(excess, (minutes, places), speed_shares - JAMMED_SHARE)
    return np.asarray((excess < 0).any(axis=1))


def breakdown_columns(is_jammed: Bools, passed_s: Floats, lanes: int) -> dict[str, float]:
    """`passed_s` are the times at which vehicles passed the bottleneck."""
    starts, ends = np.flatnonzero(np.diff(is_jammed, prepend=False, append=False)).reshape(-1, 2).T
    lasting = np.flatnonzero(ends - starts >= MINUTES)

    def flow_veh_h(first: int, end: int) -> float:
        is_within = (passed_s >= first * MINUTE_S) & (passed_s < end * MINUTE_S)
        return float(is_within.sum() * 60 / (end - first) / lanes)

    start_s = before = after = np.nan
    if len(lasting):
        start, end = starts[lasting[0]], ends[lasting[0]]
        # The queue forms within the minutes on either side of `start`, and clears within its last.
        start_s, after = (
            start * MINUTE_S,
            flow_veh_h(start + 1, min(end - 1, start + 1 + 2 * MINUTES)),
        )
        if (first := start - 1 - MINUTES) * MINUTE_S >= passed_s.min():
            before = flow_veh_h(first, start - 1)
    return {
        "broke_down": int(len(lasting) > 0),
        "breakdown_s": start_s,
        "pre_breakdown_flow_veh_h": before,
        "discharge_flow_veh_h": after,
        "capacity_drop_pct": 100 * (1 - after / before),
    }
