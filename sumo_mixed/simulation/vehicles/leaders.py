"""Finds each vehicle's leader: by sorting within a lane, and from SUMO for each lane's first."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks

LEADER_RANGE_M = 250.0
_MARGIN_M = 5.0
_CENTRED = np.zeros(0)
_LANE = np.dtype(
    [
        ("length_m", float),
        ("node", int),
        ("from_node", int),
        ("leads_on", bool),
        ("is_internal", bool),
    ],
    align=True,
)


@jitable
def _follow_in_lane(tracks: Records, lateral_m: Floats) -> None:
    place_m = np.array([own["lane"] * 1e6 + own["along_m"] for own in tracks])
    order = place_m.argsort(kind="mergesort")
    for place, row in enumerate(order):
        own = tracks[row]
        own["leader"], own["gap_m"] = -1, np.inf
        for other in order[place + 1 :]:
            ahead = tracks[other]
            if ahead["lane"] != own["lane"] or own["lane"] < 0:
                break
            apart_m = abs(lateral_m[other] - lateral_m[row]) if len(lateral_m) else 0.0
            if apart_m < (own["width_m"] + ahead["width_m"]) / 2:
                own["leader"] = other
                own["gap_m"] = ahead["along_m"] - ahead["length_m"] - own["along_m"]
                break


@compiled
def _firsts(
    tracks: Records,
    lateral_m: Floats,
    lanes: Records,
    shortest_exit_m: Floats,
    horizon_s: float,
    link_range_m: float,
) -> Ints:
    """Set leaders within lanes. Returns the rows that could have one beyond that matters."""
    _follow_in_lane(tracks, lateral_m)
    # For each junction: how far beyond its stop lines the nearest vehicle's back can be.
    clear_m, inside = shortest_exit_m.copy(), np.zeros(len(shortest_exit_m), np.int64)
    longest_m = 0.0
    for own in tracks:
        lane, longest_m = lanes[own["lane"]], max(longest_m, own["length_m"])
        if lane["is_internal"]:
            inside[lane["node"]] += 1
        elif own["lane"] >= 0:
            clear_m[lane["from_node"]] = min(clear_m[lane["from_node"]], own["along_m"])
    is_first = np.zeros(len(tracks), np.bool_)
    for row, own in enumerate(tracks):
        lane = lanes[own["lane"]]
        to_end_m = lane["length_m"] - own["along_m"]
        if own["leader"] >= 0 or not lane["leads_on"] or to_end_m > LEADER_RANGE_M:
            continue
        free_m = 0.0 if inside[lane["node"]] > lane["is_internal"] else clear_m[lane["node"]]
        free_m += (0.0 if lane["is_internal"] else to_end_m) - longest_m - _MARGIN_M
        can_close = own["speed_m_s"] > 0 and free_m < own["speed_m_s"] * horizon_s
        is_first[row] = (
            horizon_s == np.inf or can_close or (own["is_cav"] and free_m < link_range_m)
        )
    return is_first.nonzero()[0]


class Leaders:
    """Keeps `leader` and `gap_m` in the tracks."""

    def __init__(self, sumo: Sumo, lanes: Lanes, tracks: Tracks, has_sublanes: bool) -> None:
        """With `has_sublanes`, vehicles can pass each other within a lane."""
        self._lanes, self._tracks, self._has_sublanes = lanes, tracks, has_sublanes
        self._vehicle = bare(sumo, "vehicle")
        self.horizon_s = np.inf
        """A leader on a later lane is sought only if it could be reached this soon; at 0, none."""
        self.link_range_m = -np.inf
        """And for a CAV, if it could be this near."""
        fields = lanes.length_m, lanes.node, lanes.from_node, lanes.leads_on, lanes.is_internal
        self._table = np.array(list(zip(*fields, strict=True)), _LANE)
        roads = self._table[:-1][~self._table["is_internal"][:-1]]
        self._shortest_exit_m = np.full(max(*lanes.node, *lanes.from_node) + 1, np.inf)
        np.minimum.at(self._shortest_exit_m, roads["from_node"], roads["length_m"])

    def update(self) -> None:
        """Catch up with the tracks' places."""
        if not self.horizon_s:
            return
        tracks, names, lanes = self._tracks, self._tracks.names, self._lanes
        lateral_m = _CENTRED
        if self._has_sublanes:
            lateral_m = np.array(list(map(self._vehicle.getLateralLanePosition, names)), float)
        lane, leader, gap_m = tracks.cells.lane, tracks.cells.leader, tracks.cells.gap_m
        firsts = _firsts(
            tracks.rows,
            lateral_m,
            self._table,
            self._shortest_exit_m,
            self.horizon_s,
            self.link_range_m,
        )
        for row in firsts.tolist():
            name, free_m = self._vehicle.getLeader(names[row], LEADER_RANGE_M) or ("", 0.0)
            ahead = tracks.row_of(name) if name else -1
            if ahead < 0 or self._is_beside(row, ahead, lateral_m):
                continue
            # SUMO also offers vehicles that cross the junction ahead; nobody follows those.
            crosses = lanes.crosses(lane[row], lane[ahead])
            if not crosses:
                leader[row], gap_m[row] = ahead, free_m + tracks.cells.min_gap_m[row]
            # To a leader inside a junction, it never reports less than the minimum gap.
            if crosses or (free_m <= 0 and lanes.is_internal[lane[ahead]]):
                on_way, on_way_m = self._through_junction(row)
                if on_way_m < gap_m[row] and not self._is_beside(row, on_way, lateral_m):
                    leader[row], gap_m[row] = on_way, on_way_m

    def _is_beside(self, row: int, other: int, lateral_m: Floats) -> bool:
        if not self._has_sublanes:
            return False
        width_m = self._tracks.cells.width_m
        return bool(abs(lateral_m[row] - lateral_m[other]) >= (width_m[row] + width_m[other]) / 2)

    def _through_junction(self, row: int) -> tuple[int, float]:
        """The last vehicle on the row's own way through the junction and out of it."""
        cells, length_m = self._tracks.cells, self._lanes.length_m
        to_start_m = length_m[cells.lane[row]] - cells.along_m[row]
        for onward in self._lanes.way_on(self._tracks.names[row], cells.lane[row]):
            if (last := _last_on(self._tracks.rows, onward)) >= 0:
                return last, to_start_m + cells.along_m[last] - cells.length_m[last]
            to_start_m += length_m[onward]
        return -1, np.inf


@compiled
def _last_on(tracks: Records, lane: int) -> int:
    last = -1
    for row, own in enumerate(tracks):
        if own["lane"] == lane and (last < 0 or own["along_m"] < tracks[last]["along_m"]):
            last = row
    return last
