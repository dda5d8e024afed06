"""Finds each vehicle's leader: by sorting within a lane, and from SUMO for each lane's first."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sumo.connection import Sumo, vehicle_call
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks

LEADER_RANGE_M = 250.0
_CENTRED = np.zeros(0)


@compiled
def _follow_in_lane(tracks: Records, order: Ints, lateral_m: Floats, onward_from_m: Floats) -> Ints:
    """Set leaders and gaps within each lane. Returns the rows whose leader may be beyond it."""
    firsts, count = np.empty(len(order), np.int64), 0
    for place, row in enumerate(order):
        own = tracks[row]
        own["leader"], own["gap_m"] = -1, np.inf
        if own["lane"] < 0:
            continue
        for other in order[place + 1 :]:
            ahead = tracks[other]
            if ahead["lane"] != own["lane"]:
                break
            apart_m = abs(lateral_m[other] - lateral_m[row]) if len(lateral_m) else 0.0
            if apart_m < (own["width_m"] + ahead["width_m"]) / 2:
                own["leader"] = other
                own["gap_m"] = ahead["along_m"] - ahead["length_m"] - own["along_m"]
                break
        if own["leader"] < 0 and own["along_m"] >= onward_from_m[own["lane"]]:
            firsts[count] = row
            count += 1
    return firsts[:count]


class Leaders:
    """Keeps `leader` and `gap_m` in the tracks."""

    def __init__(self, sumo: Sumo, lanes: Lanes, tracks: Tracks, has_sublanes: bool) -> None:
        """With `has_sublanes`, vehicles can pass each other within a lane."""
        self._lanes, self._tracks, self._has_sublanes = lanes, tracks, has_sublanes
        self._leader_of = vehicle_call(sumo, "getLeader")
        self._lateral_of = vehicle_call(sumo, "getLateralLanePosition")
        length_m = np.array(lanes.length_m)
        self._onward_from_m = np.where(lanes.leads_on, length_m - LEADER_RANGE_M, np.inf)

    def update(self) -> None:
        """Catch up with the tracks' places."""
        tracks, names, lanes = self._tracks.rows, self._tracks.names, self._lanes
        lateral_m = _CENTRED
        if self._has_sublanes:
            lateral_m = np.fromiter(map(self._lateral_of, names), float, len(names))
        order = (tracks["lane"] * 1e6 + tracks["along_m"]).argsort()
        firsts = _follow_in_lane(tracks, order, lateral_m, self._onward_from_m).tolist()
        if not firsts:
            return
        lane, leader, gap_m = tracks["lane"].tolist(), tracks["leader"], tracks["gap_m"]
        for row in firsts:
            name, free_m = self._leader_of(names[row], LEADER_RANGE_M) or ("", 0.0)
            ahead = self._tracks.row_of.get(name, -1)
            if ahead < 0 or (self._has_sublanes and self._is_beside(row, ahead, lateral_m)):
                continue
            # SUMO also offers vehicles that cross the junction ahead; nobody follows those.
            crosses = lanes.crosses(lane[row], lane[ahead])
            if not crosses:
                leader[row], gap_m[row] = ahead, free_m + tracks["min_gap_m"][row]
            # To a leader inside a junction, it never reports less than the minimum gap.
            if crosses or (free_m <= 0 and lanes.is_internal[lane[ahead]]):
                on_way, on_way_m = self._through_junction(row)
                if on_way_m < gap_m[row] and not self._is_beside(row, on_way, lateral_m):
                    leader[row], gap_m[row] = on_way, on_way_m

    def _is_beside(self, row: int, other: int, lateral_m: Floats) -> bool:
        width_m = self._tracks.rows["width_m"]
        touching_m = (width_m[row] + width_m[other]) / 2
        return self._has_sublanes and bool(abs(lateral_m[row] - lateral_m[other]) >= touching_m)

    def _through_junction(self, row: int) -> tuple[int, float]:
        """The last vehicle on the row's own way through the junction and out of it."""
        tracks, length_m = self._tracks.rows, self._lanes.length_m
        lane, along_m = tracks["lane"], tracks["along_m"]
        to_start_m = length_m[lane[row]] - along_m[row]
        for onward in self._lanes.way_on(self._tracks.names[row], lane[row]):
            if len(there := (lane == onward).nonzero()[0]):
                last = int(there[along_m[there].argmin()])
                return last, to_start_m + along_m[last] - tracks["length_m"][last]
            to_start_m += length_m[onward]
        return -1, np.inf
