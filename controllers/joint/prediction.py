"""Predicts when the vehicles in sight will reach one junction, and what their delay costs."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import jitable
from sumo_mixed.models.car_following import braking_distance
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import CAR_OCCUPANTS, GREEN, STANDING_M_S

from .queues import ENTRY, LANE, Arrivals, Record, Records

OVERDUE_WEIGHT = 1000.0
_WAITS_COUNTED = 2.25
"""A weight grows until this many times `max_wait_s`, so that a long queue gets a long green."""
_STALLED_AFTER_S = 5.0
_STALL_LASTS_S = 8.0
"""A lane that stands at green, with no gap or no room beyond, is expected to for this long."""
_SPARE_GAP_S = 0.4
"""What a gap may have over the lane's headway."""
_SHORT_SIGHT_M = 80.0
"""Detectors from this far back count a platoon's next vehicle before its gap has run out."""
_SHORT_SIGHTED_PATIENCE = 6.0
"""Or the few who are seen at a red would outweigh the unseen rest of a queue, and cut its green."""
_STANDSTILL_GAP_M = 2.5
_DECEL_M_S2, _HUMAN_ACCEL_M_S2 = 4.5, 1.8
"""SUMO's default driver: the braking with which it stops for a yellow, and a dawdling start."""
STANDING = np.dtype([("at_green_s", float), ("at_red_s", float)])
"""Since when a lane's first vehicle has stood."""
WALKERS = np.dtype([("junction", int), ("movement", int), ("people", int), ("since_s", float)])


class Vehicles(NamedTuple):
    """The fields of a `Traffic` that `joint` reads."""

    step_s: float
    queue_order: Ints
    id: Ints
    must_yield: Bools
    is_cav: Bools
    junction: Ints
    movement: Ints
    light: Ints
    stop_distance_m: Floats
    speed_m_s: Floats
    speed_limit_m_s: Floats
    waiting_s: Floats
    length_m: Floats
    fleet_headway_s: Floats
    occupants: Floats
    last_movement: Ints
    past_stop_m: Floats


class Costs(NamedTuple):
    """The settings of these names, the objective, and the road's `sight_m`."""

    range_m: float
    accel_m_s2: float
    patience_s: float
    max_wait_s: float
    stop_penalty_s: float
    headway_s: float
    start_up_s: float
    counts_people: bool
    sight_m: float = np.inf


class Approach(NamedTuple):
    """Who comes to one junction."""

    rows: Ints
    """By lane number, as `lane_of` is, and from front to back."""
    first_movement: int
    lane_of: Ints
    standing: Records
    walkers: Records
    expected_veh: Floats
    """By lane, as are the next two."""
    headway_s: Floats
    start_up_s: Floats


@jitable
def _is_short_sighted(costs: Costs) -> bool:
    return costs.sight_m < min(costs.range_m, _SHORT_SIGHT_M)


@jitable
def fleet_gap_s(fleet_headway_s: Floats, row: int) -> float:
    """The time gap that a fleet sets for this vehicle, or 0 if none does."""
    return fleet_headway_s[row] if row < len(fleet_headway_s) and fleet_headway_s[row] > 0 else 0.0


@jitable
def discharge_s(gap_s: float, length_m: float, speed_m_s: float) -> float:
    """The headway at the stop line of a CAV, which does not dawdle."""
    return gap_s + (length_m + _STANDSTILL_GAP_M) / speed_m_s


@jitable
def no_return_s(
    speed: float, distance_m: float, limit: float, accel: float, step_s: float
) -> float:
    """When a driver who goes on will be too near the line to stop for a yellow.

    It is negative for one who already is. SUMO brakes for a whole step at the lower speed, which
    saves half a step's travel.
    """
    time_s, spare_m = 0.0, distance_m - braking_distance(speed, _DECEL_M_S2, step_s)
    while spare_m > 0 and speed < limit:
        speed = min(speed + accel * step_s, limit)
        distance_m -= speed * step_s
        later_m = distance_m - braking_distance(speed, _DECEL_M_S2, step_s)
        if later_m <= 0:
            return time_s + step_s * spare_m / (spare_m - later_m)
        time_s, spare_m = time_s + step_s, later_m
    return time_s + spare_m / max(speed, 1.0)


@jitable
def predict(vehicles: Vehicles, approach: Approach, costs: Costs, now_s: float) -> Arrivals:
    """Those in sight, lane by lane. A crossing's walkers are a lane."""
    count, walkers = len(approach.standing), approach.walkers
    entries = np.zeros(len(approach.rows) + len(walkers) + count, ENTRY)
    lanes = np.zeros(count + len(walkers), LANE)
    size, seen, first_movement = 0, 0, approach.first_movement
    for number in range(count):
        lane, head = _opened(lanes[number], size), -1
        lane["start_up_s"] = approach.start_up_s[number]
        lane["headway_s"] = approach.headway_s[number]
        lane["gap_s"] = lane["headway_s"] + _SPARE_GAP_S
        while seen < len(approach.rows):
            row = approach.rows[seen]
            if approach.lane_of[vehicles.movement[row] - first_movement] != number:
                break
            if vehicles.stop_distance_m[row] <= costs.range_m:
                movement = vehicles.movement[row] - first_movement
                new = _insert(entries, lane, lane["end"], movement, costs)
                _describe(new, vehicles, row, costs, approach.headway_s[number])
                head = row if head < 0 else head
            seen += 1
        _note_standing(entries, lane, approach.standing[number], vehicles, head, costs, now_s)
        _expect_follower(entries, lane, vehicles, head, costs)
        size = lane["end"]
    for place, call in enumerate(walkers):
        lane = _opened(lanes[count + place], size + place)
        new = _insert(entries, lane, lane["end"], call["movement"], costs)
        worth = call["people"] / (CAR_OCCUPANTS if costs.counts_people else 1.0)
        new["weight"], new["stop_cost"] = worth * _impatience(now_s - call["since_s"], costs), 0.0
    return Arrivals(lanes, entries[: size + len(walkers)], approach.expected_veh)


@jitable
def _opened(lane: Record, first_entry: int) -> Record:
    lane["entry"], lane["end"], lane["crossed_s"] = first_entry, first_entry, -1e9
    return lane


@jitable
def _insert(entries: Records, lane: Record, place: int, movement: int, costs: Costs) -> Record:
    """Add an ordinary car to the last lane so far, and return it."""
    for later in range(lane["end"], place, -1):
        entries[later] = entries[later - 1]
    lane["end"] += 1
    new = entries[place]
    new["movement"], new["arrival_s"], new["yellow_s"] = movement, 0.0, 0.0
    new["stop_cost"] = costs.stop_penalty_s
    new["weight"] = new["headway_factor"] = 1.0
    return new


@jitable
def _describe(entry: Record, vehicles: Vehicles, row: int, costs: Costs, headway_s: float) -> None:
    speed, limit = vehicles.speed_m_s[row], max(vehicles.speed_limit_m_s[row], 1.0)
    distance_m = vehicles.stop_distance_m[row]
    entry["arrival_s"] = earliest_arrival(speed, distance_m, limit, costs.accel_m_s2)
    accel = costs.accel_m_s2 if vehicles.is_cav[row] else min(costs.accel_m_s2, _HUMAN_ACCEL_M_S2)
    sure_s = no_return_s(speed, distance_m, limit, accel, vehicles.step_s)
    entry["yellow_s"] = entry["arrival_s"] - sure_s
    if costs.counts_people and row < len(vehicles.occupants):
        entry["weight"] = vehicles.occupants[row] / CAR_OCCUPANTS
    entry["weight"] *= _impatience(vehicles.waiting_s[row], costs)
    entry["stop_cost"] *= min(speed / limit, 1.0) ** 2
    gap_s = fleet_gap_s(vehicles.fleet_headway_s, row)
    if gap_s > 0:
        own_s = discharge_s(gap_s, vehicles.length_m[row], limit)
        entry["headway_factor"] = own_s / headway_s


@jitable
def _expect_follower(
    entries: Records, lane: Record, vehicles: Vehicles, head: int, costs: Costs
) -> None:
    """Expect one more behind a platoon at green, or a short sight would end the green within it."""
    if head < 0 or not (costs.sight_m > 0 and _is_short_sighted(costs)):
        return
    if vehicles.light[head] != GREEN or vehicles.stop_distance_m[head] > costs.sight_m:
        return
    out_of_sight_s = costs.sight_m / max(vehicles.speed_limit_m_s[head], 1.0)
    place, arrival_s = lane["entry"], np.inf
    while place < lane["end"] and entries[place]["arrival_s"] < arrival_s:
        arrival_s = max(entries[place]["arrival_s"] + costs.headway_s, out_of_sight_s)
        place += 1
    _insert(entries, lane, place, entries[place - 1]["movement"], costs)["arrival_s"] = arrival_s


@jitable
def _note_standing(
    entries: Records,
    lane: Record,
    since: Record,
    vehicles: Vehicles,
    head: int,
    costs: Costs,
    now_s: float,
) -> None:
    """`head` is the row of the lane's first vehicle, or -1."""
    stands = head >= 0 and vehicles.speed_m_s[head] < STANDING_M_S
    at_green = stands and vehicles.light[head] == GREEN
    since["at_green_s"] = min(since["at_green_s"], now_s) if at_green else now_s
    since["at_red_s"] = min(since["at_red_s"], now_s) if stands and not at_green else now_s
    if now_s - since["at_green_s"] > _STALLED_AFTER_S:
        lane["free_from_s"] = max(_STALL_LASTS_S, now_s - since["at_green_s"])
    if now_s - since["at_red_s"] > costs.max_wait_s:
        entries[lane["entry"]]["weight"] = OVERDUE_WEIGHT


@jitable
def _impatience(waited_s: float, costs: Costs) -> float:
    patience_s = costs.patience_s * (_SHORT_SIGHTED_PATIENCE if _is_short_sighted(costs) else 1.0)
    return 1 + (min(waited_s, _WAITS_COUNTED * costs.max_wait_s) / patience_s) ** 2
