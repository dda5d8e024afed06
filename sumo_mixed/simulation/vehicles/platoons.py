"""Groups CAVs into platoons, and so finds the time gap that each should keep."""

import numpy as np

from sumo_mixed.arrays import Bools, Ints, PerVehicle
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.fleet import Headways
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld

_INTERVAL_S = 1.0
"""Seeking leaders across junctions at every step would be most of a fleet's cost."""
_PERFECT_RADIO = np.zeros(0, dtype=bool)


@jitable
def _followers(tracks: Records, hears_leader: Bools, range_m: float) -> Ints:
    """For each CAV, the one that is linked to it from behind: where lanes merge, the nearest."""
    follower = np.full(len(tracks), -1)
    for row, own in enumerate(tracks):
        ahead = own["leader"]
        if not (own["is_cav"] and ahead >= 0 and tracks[ahead]["is_cav"]):
            continue
        is_heard = own["gap_m"] <= range_m and (len(hears_leader) == 0 or hears_leader[row])
        if is_heard and (follower[ahead] < 0 or own["gap_m"] < tracks[follower[ahead]]["gap_m"]):
            follower[ahead] = row
    return follower


@jitable
def _platoon_size(tracks: Records, follower: Ints, head: int) -> int:
    size, row = 1, follower[head]
    while row >= 0 and not tracks[row]["heads_platoon"]:
        size, row = size + 1, follower[row]
    return size


@compiled
def regroup(tracks: Records, hears_leader: Bools, range_m: float, headways: Headways) -> Ints:
    """Set `heads_platoon` and `fleet_headway_s`. Returns each one's place in its platoon, from 1.

    An empty `hears_leader` is a perfect radio.
    A platoon joins the one ahead only whole. Counting from the front at each step would move the
    long gap back by a vehicle whenever the first one turned off.
    """
    follower = _followers(tracks, hears_leader, range_m)
    is_done, places = np.zeros(len(tracks), np.bool_), np.ones(len(tracks), np.int64)
    # A closed ring of CAVs has no front: there a line starts at a head, or failing that anywhere.
    for attempt in range(3):
        for first, front in enumerate(tracks):
            if is_done[first] or not front["is_cav"]:
                continue
            is_linked = front["leader"] >= 0 and follower[front["leader"]] == first
            if is_linked and (attempt == 0 or (attempt == 1 and not front["heads_platoon"])):
                continue
            is_done[first] = front["heads_platoon"] = True
            front["fleet_headway_s"] = (
                headways.between_platoons_s if is_linked else headways.alone_s
            )
            size, row = 1, follower[first]
            while row >= 0 and not is_done[row]:
                own = tracks[row]
                joining = _platoon_size(tracks, follower, row) if own["heads_platoon"] else 1
                own["heads_platoon"] = size + joining > headways.platoon_size
                if own["heads_platoon"]:
                    size, own["fleet_headway_s"] = 1, headways.between_platoons_s
                else:
                    size, own["fleet_headway_s"] = size + 1, headways.in_platoon_s
                is_done[row], places[row], row = True, size, follower[row]
    return places


class Platoons:
    """Regroups the CAVs once a second."""

    def __init__(
        self, world: TrackedWorld, headways: Headways, range_m: float, channel: Channel | None
    ) -> None:
        self._tracks, self._leaders, self._channel = world.tracks, world.leaders, channel
        self._headways, self._range_m = headways, range_m
        self._steps_apart, self._steps = max(int(_INTERVAL_S / world.step_s + 1e-6), 1), 0
        self._is_due, self._is_falling_back = False, PerVehicle(0.0)
        self._place = PerVehicle(1.0)

    def update(self) -> None:
        """Called after every step."""
        if self._is_due:
            hears = _PERFECT_RADIO if self._channel is None else self._trusted(self._channel)
            rows = self._tracks.rows
            self._place[rows["id"]] = regroup(rows, hears, self._range_m, self._headways)
        self._is_due, self._steps = self._steps % self._steps_apart == 0, self._steps + 1
        self._leaders.link_range_m = self._range_m if self._is_due else -np.inf

    def behind(self, leader: int) -> tuple[float, int]:
        """The time gap and the place of a CAV that enters behind this row, or behind -1."""
        headways, cells = self._headways, self._tracks.cells
        if leader < 0 or not cells.is_cav[leader]:
            return headways.alone_s, 1
        place = int(self._place[self._tracks.rows["id"][[leader]]][0])
        if place < headways.platoon_size:
            return headways.in_platoon_s, place + 1
        return headways.between_platoons_s, 1

    def admit(self, row: int, place: int) -> None:
        """This CAV has entered at that place."""
        self._place[self._tracks.rows["id"][[row]]] = place
        self._tracks.cells.heads_platoon[row] = place == 1

    def _trusted(self, channel: Channel) -> Bools:
        """A CAV that has lost its link opens its gap fully before it links again.

        Gaps close faster than they open, so a link that flickers would otherwise cost nothing.
        """
        rows, alone_s = self._tracks.rows, self._headways.alone_s
        hears = channel.hears_leader(rows["id"])
        has_lost = (self._is_falling_back[rows["id"]] > 0) | (~hears & ~rows["heads_platoon"])
        is_falling_back = has_lost & (rows["set_headway_s"] < alone_s)
        self._is_falling_back[rows["id"]] = is_falling_back
        return np.asarray(hears & ~is_falling_back)
