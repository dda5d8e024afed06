"""What `joint` learns of each lane from those who cross its line: its discharge and arrivals."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import jitable
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import GREEN, RED

from .prediction import Costs, Vehicles, fleet_gap_s
from .queues import Record, Records

START_UP, HEADWAY = range(2)
"""The times that queued vehicles take to cross: the first one's, and from the third one on."""
NOTICES_S, COUNTED_S = 32, 128
_LONGEST_S = 6.0
"""A vehicle that takes longer was blocked."""
_PRIOR_VEH, _MEMORY_VEH, _MEMORY_S, _FIRST_S = 5.0, 60.0, 600.0, 30.0
_PRIOR_TURNS_VEH = 0.5
_NEAR_M, _NEAR_S = 8.0, 2.0
"""A vehicle that goes from this near a line has crossed it. Any other was a wrong guess."""
SIGHTING = np.dtype(
    [
        ("movement", int),
        ("seen_s", float),
        ("notice_s", float),  # how far from the line it was first seen
        ("is_near", bool),
        ("had_red", bool),
        ("shows_discharge", bool),  # it has queued, gives way to nobody, and is of no fleet
    ],
    align=True,
)
_DISCHARGE = np.dtype([("since_s", float), ("crossed", int)])
"""Since when a lane has been free to let its next vehicle go; infinity without green."""
_CLOCK = np.dtype([("covered_s", float), ("looked_s", float)])


class Learned(NamedTuple):
    """Movements and lanes are numbered across the network."""

    junction_of: Ints
    lane_of: Ints
    crossed_veh: Floats
    """By movement, as the two before. It fades with time, as the time that it covers does."""
    clock: Records
    counted_veh: Floats
    """At `[lane, second % COUNTED_S]`: those who crossed the line and went out of sight."""
    notices_veh: Floats
    """At `[lane, second]`: how many were first seen that far from the line."""
    discharge: Records
    taken: Floats
    """At `[lane, kind]`, the seconds and the vehicles. The last row is for all lanes."""


def new_learned(junction_of: Ints, lane_of: Ints) -> Learned:
    """Before anything has been seen."""
    lanes = int(lane_of.max()) + 1
    return Learned(
        junction_of,
        lane_of,
        np.zeros(len(lane_of)),
        np.array([(0.0, -np.inf)], _CLOCK),
        np.zeros((lanes, COUNTED_S)),
        np.zeros((lanes, NOTICES_S)),
        np.array([(np.inf, 0)] * lanes, _DISCHARGE),
        np.zeros((lanes + 1, 2, 2)),
    )


@jitable
def flow_veh_s(learned: Learned, movement: int) -> float:
    """Its mean of late."""
    return float(learned.crossed_veh[movement] / (learned.clock[0]["covered_s"] + _FIRST_S))


@jitable
def turn_shares(learned: Learned) -> Floats:
    """Each movement's share of its lane."""
    shares, lane_veh = learned.crossed_veh + _PRIOR_TURNS_VEH, np.zeros(len(learned.discharge))
    for movement, lane in enumerate(learned.lane_of):
        lane_veh[lane] += shares[movement]
    for movement, lane in enumerate(learned.lane_of):
        shares[movement] /= lane_veh[lane]
    return shares


@jitable
def taken_s(learned: Learned, first_lane: int, lanes: int, kind: int, prior_s: float) -> Floats:
    """The lanes' means. With few vehicles one is near the network's, which starts at `prior_s`."""
    means_s = np.full(lanes, prior_s)
    for lane in range(lanes):
        for row in (-1, first_lane + lane):
            seconds, vehicles = learned.taken[row, kind, 0], learned.taken[row, kind, 1]
            means_s[lane] = (seconds + _PRIOR_VEH * means_s[lane]) / (vehicles + _PRIOR_VEH)
    return means_s


@jitable
def _note_crossing(learned: Learned, last: Record, at_s: float) -> None:
    lane = learned.lane_of[last["movement"]]
    learned.crossed_veh[last["movement"]] += 1
    learned.notices_veh[lane, min(int(last["notice_s"]), NOTICES_S - 1)] += 1
    own = learned.discharge[lane]
    if own["since_s"] == np.inf:
        if not last["had_red"]:
            return
        own["since_s"], own["crossed"] = last["seen_s"], 0  # it went as soon as it had green
    seconds, kind = max(at_s - own["since_s"], 0.0), HEADWAY if own["crossed"] else START_UP
    if last["shows_discharge"] and own["crossed"] != 1 and seconds <= _LONGEST_S:
        for row in (-1, lane):
            taken, fading = learned.taken[row, kind], 1 - 1 / _MEMORY_VEH
            taken[0], taken[1] = taken[0] * fading + seconds, taken[1] * fading + 1
    own["since_s"], own["crossed"] = at_s, own["crossed"] + 1


@jitable
def _note_greens(learned: Learned, vehicles: Vehicles, began_s: float) -> None:
    """A lane discharges while its first vehicle has green."""
    has_green, last = np.zeros(len(learned.discharge), np.bool_), -1
    for row in vehicles.queue_order:
        lane = learned.lane_of[vehicles.movement[row]]
        if lane != last:
            has_green[lane], last = vehicles.light[row] == GREEN, lane
    for lane, own in enumerate(learned.discharge):
        if not has_green[lane]:
            own["since_s"] = np.inf
        elif own["since_s"] == np.inf:
            own["since_s"], own["crossed"] = began_s, 0


@jitable
def _move_on(learned: Learned, now_s: float) -> float:
    """Let the past fade, and return the time of the last look."""
    clock = learned.clock[0]
    last_s = max(clock["looked_s"], now_s - COUNTED_S) if clock["covered_s"] else now_s - 1
    fading = np.exp((last_s - now_s) / _MEMORY_S)
    learned.crossed_veh[:] *= fading
    clock["covered_s"], clock["looked_s"] = clock["covered_s"] * fading + now_s - last_s, now_s
    for second in range(int(last_s) + 1, int(now_s) + 1):
        learned.counted_veh[:, second % COUNTED_S] = 0.0
    return float(last_s)


@jitable
def _was_near(own: Record, last_s: float) -> bool:
    return bool(own["seen_s"] == last_s and own["movement"] >= 0 and own["is_near"])


@jitable
def look(
    learned: Learned,
    sightings: Records,
    before: Ints,
    vehicles: Vehicles,
    costs: Costs,
    now_s: float,
) -> None:
    """Take in the traffic. `sightings` are by id, and `before` has the ids of the last look."""
    last_s, junction_of = _move_on(learned, now_s), learned.junction_of
    between_s = (last_s + now_s) / 2
    for row, movement in enumerate(vehicles.movement):
        own, distance_m = sightings[vehicles.id[row]], vehicles.stop_distance_m[row]
        is_same = own["seen_s"] == last_s and min(own["movement"], movement) >= 0
        is_same = is_same and junction_of[movement] == junction_of[own["movement"]]
        if _was_near(own, last_s) and not is_same:
            _note_crossing(learned, own, between_s)
        speed, limit = vehicles.speed_m_s[row], max(vehicles.speed_limit_m_s[row], 1.0)
        own["seen_s"], own["is_near"] = now_s, distance_m <= _NEAR_M + _NEAR_S * speed
        own["movement"] = movement if distance_m <= costs.range_m else -1
        if not is_same and own["movement"] >= 0:
            own["notice_s"] = earliest_arrival(speed, distance_m, limit, costs.accel_m_s2)
        is_usual = fleet_gap_s(vehicles.fleet_headway_s, row) == 0 and not vehicles.must_yield[row]
        own["had_red"] = vehicles.light[row] == RED
        own["shows_discharge"] = is_usual and vehicles.waiting_s[row] > 0
    for gone in before:
        own = sightings[gone]
        if _was_near(own, last_s):
            _note_crossing(learned, own, between_s)
            learned.counted_veh[learned.lane_of[own["movement"]], int(now_s) % COUNTED_S] += 1
    _note_greens(learned, vehicles, last_s)
