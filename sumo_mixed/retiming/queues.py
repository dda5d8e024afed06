"""A queue model that replays a survey's vehicles under any plan, in a few milliseconds.

Each lane is a queue at its stop line, so a turner who waits blocks whoever shares its lane. A
permissive turn needs a gap, and may wait for it inside the junction. A full bay blocks the lane
that feeds it, and a full link holds back the signal before it, each until the wave of the next
green has made room. Vehicles keep the routes and lanes that they had in the survey.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.lights import (
    GO,
    STOP,
    YIELD,
    Lights,
    Shown,
    Timings,
    flattened,
    lights_of,
    model_timings,
    run_cycles,
    run_rings,
    start_cycles,
    start_rings,
)
from sumo_mixed.retiming.plans import todays
from sumo_mixed.retiming.survey import Survey

START_UP_S = 1.0
USED_YELLOW_S = 1.0
CRITICAL_GAP_S = 4.0
_STOP_LOSS_S = 4.0
"""Pulling away takes so much longer than rolling through. A shorter wait is part of a stop."""
_CRUISE_FACTOR = 1.08
"""Drivers dawdle, so a link takes longer than at their wished speed."""
_CAR_SPACE_M, _ROLLING_SPACE_M = 7.5, 25.0
_WAVE_SHARE = 0.8
"""The room that a vehicle leaves takes this share of a headway to move back one place."""
_MOST_PLACES = 128
_HEADWAY_SCATTER = 0.25
_CLEARING_S = 300


class _Links(NamedTuple):
    """The ways across the stop lines."""

    movement_of: Ints
    first_foe: Ints
    foes: Ints
    feeder: Ints
    """By lane: the queue in which its vehicles wait for a place in it."""
    places: Ints
    """By queue: the lanes come first, then the links' insides, and last the feeders."""


class _Vehicles(NamedTuple):
    """Passages, those of one vehicle in a row."""

    link: Ints
    lane: Ints
    leg_s: Floats
    """The time from the line before. NaN at a vehicle's first, and in one more entry at the end."""
    wanted_s: Floats
    headway_s: Floats
    """Before the next vehicle of its queue can follow."""
    usual_s: Floats
    """The mean of that, by lane."""


@jitable
def _has_gap(ways: _Links, link: int, shown: Shown, used_s: Floats, at_s: float) -> bool:
    """A gap behind the last foe stands for one before the next: there are as many of each."""
    for foe in ways.foes[ways.first_foe[link] : ways.first_foe[link + 1]]:
        movement = ways.movement_of[foe]
        busy_s = max(used_s[foe], shown.since_s[movement] - START_UP_S)
        if shown.right[movement] == GO and at_s - busy_s < CRITICAL_GAP_S:
            return False
    return True


@jitable
def _join(p: int, queue: int, head: Ints, tail: Ints, behind: Ints, busy: Ints, count: int) -> int:
    """Puts a passage at a queue's end. Returns how many queues are then in `busy`."""
    if head[queue] < 0:
        head[queue], busy[count] = p, queue
        count += 1
    else:
        behind[tail[queue]] = p
    tail[queue] = p
    return count


class _Turnover(NamedTuple):
    """By queue."""

    entered: Ints
    left: Ints
    left_s: Floats
    """When each of the latest left, by its number modulo `_MOST_PLACES`."""


@jitable
def _room_s(turnover: _Turnover, queue: int, places: int, headway_s: float) -> float:
    """The earliest that one more could reach the head of this queue."""
    ahead = turnover.entered[queue] - places
    if ahead < 0 or places > _MOST_PLACES:
        return -np.inf
    if ahead >= turnover.left[queue]:
        return np.inf
    return float(turnover.left_s[queue, ahead % _MOST_PLACES] + _WAVE_SHARE * places * headway_s)


@jitable
def _leave(turnover: _Turnover, queue: int, at_s: float) -> None:
    turnover.left_s[queue, turnover.left[queue] % _MOST_PLACES] = at_s
    turnover.left[queue] += 1


@jitable
def _replay(
    lights: Lights, ways: _Links, vehicles: _Vehicles, plans: Timings, row: int, losses: Floats
) -> float:
    """Adds each lane's delay to `losses`, and the stops to its end. Returns the longest wait."""
    count, lanes, links = len(vehicles.lane), len(losses) - 1, len(ways.movement_of)
    movements = 2 + max(ways.movement_of.max(), max(lights.first_movement + lights.movements))
    begin, longest_s = int(np.floor(vehicles.wanted_s.min())), 0.0
    seconds = int(vehicles.wanted_s.max()) - begin + _CLEARING_S
    (phase, switch_s), rings = (
        start_cycles(lights, plans, row, begin),
        start_rings(plans, row, begin),
    )
    durations_s, slots, cycles_s = plans.durations_s[row], plans.slots[row], plans.cycles_s[row]
    right = np.full(movements, GO)  # where no program is known, nobody waits
    since_s, ended_s = np.full(movements, -np.inf), np.full(movements, -np.inf)
    shown = Shown(right, since_s, ended_s)
    used_s = np.full(links, -np.inf)

    # A passage is in one linked list at a time: its second's arrivals, a lane, a junction's inside.
    behind, ready_s = np.full(count, -1), vehicles.wanted_s.copy()
    arrivals = np.full(seconds + 1, -1)
    for p in range(count):
        if np.isnan(vehicles.leg_s[p]):
            second = int(ready_s[p] - begin)
            behind[p], arrivals[second] = arrivals[second], p
    queues, unblocked_s = len(ways.places), np.zeros(count)
    head, tail, free_s = np.full(queues, -1), np.full(queues, -1), np.full(queues, -np.inf)
    turnover = _Turnover(
        np.zeros(queues, np.int64), np.zeros(queues, np.int64), np.empty((queues, _MOST_PLACES))
    )
    entered, left = turnover.entered, turnover.left
    busy, busy_count = np.empty(queues, np.int64), 0

    for second in range(seconds):
        now_s = float(begin + second)
        run_cycles(lights, durations_s, phase, switch_s, shown, now_s)
        run_rings(lights, slots, cycles_s, rings, shown, head, free_s, now_s)

        while arrivals[second] >= 0:
            p = arrivals[second]
            arrivals[second], behind[p] = behind[p], -1
            feeder = ways.feeder[vehicles.lane[p]]
            entered[feeder] += np.isnan(vehicles.leg_s[p])
            busy_count = _join(p, feeder, head, tail, behind, busy, busy_count)

        place = 0
        while place < busy_count:
            queue = busy[place]
            while head[queue] >= 0 and queue >= lanes + links:
                p = head[queue]
                lane, headway_s = vehicles.lane[p], vehicles.headway_s[p]
                room_s = _room_s(turnover, lane, ways.places[lane], vehicles.usual_s[lane])
                at_s = max(ready_s[p], free_s[queue], room_s)
                if at_s >= now_s + 1:
                    break
                head[queue], behind[p], unblocked_s[p] = behind[p], -1, at_s
                free_s[queue] = at_s + _WAVE_SHARE * min(headway_s, vehicles.usual_s[lane])
                _leave(turnover, queue, at_s)
                entered[lane] += 1
                busy_count = _join(p, lane, head, tail, behind, busy, busy_count)
            while head[queue] >= 0 and queue < lanes + links:
                p = head[queue]
                link, lane = vehicles.link[p], vehicles.lane[p]
                m, onward_s = ways.movement_of[link], vehicles.leg_s[p + 1]
                at_s = max(now_s, unblocked_s[p], free_s[queue], since_s[m] + START_UP_S)
                is_inside, goes_on = queue >= lanes, not np.isnan(onward_s)
                is_red = right[m] == STOP and at_s >= ended_s[m] + USED_YELLOW_S
                if at_s >= now_s + 1 or (is_red and not is_inside):
                    break
                if goes_on:
                    onto, usual_s = (
                        ways.feeder[vehicles.lane[p + 1]],
                        vehicles.usual_s[vehicles.lane[p + 1]],
                    )
                    places = max(ways.places[onto], int(onward_s / usual_s / _WAVE_SHARE) + 2)
                    if _room_s(turnover, onto, places, usual_s) > at_s + onward_s + _STOP_LOSS_S:
                        break
                inside, waits = lanes + link, right[m] == YIELD
                waits = waits and not _has_gap(ways, link, shown, used_s, at_s)
                waits |= not is_inside and entered[inside] > left[inside]
                if waits and (is_inside or entered[inside] - left[inside] >= ways.places[inside]):
                    break
                head[queue], behind[p] = behind[p], -1
                free_s[queue] = at_s + vehicles.headway_s[p]
                _leave(turnover, queue, at_s)
                if waits:
                    busy_count = _join(p, inside, head, tail, behind, busy, busy_count)
                    entered[inside] += 1
                    continue
                used_s[link], stop = at_s, min((at_s - ready_s[p]) / _STOP_LOSS_S, 1.0)
                losses[lane] += at_s - ready_s[p] + stop * _STOP_LOSS_S
                losses[-1] += stop
                longest_s = max(longest_s, float(at_s - ready_s[p]))
                if goes_on:
                    ready_s[p + 1] = at_s + stop * _STOP_LOSS_S + _CRUISE_FACTOR * onward_s
                    due = min(max(int(ready_s[p + 1] - begin), second + 1), seconds)
                    behind[p + 1], arrivals[due] = arrivals[due], p + 1
                    entered[ways.feeder[vehicles.lane[p + 1]]] += 1
            if head[queue] < 0:
                busy_count -= 1
                busy[place] = busy[busy_count]
            else:
                place += 1

    for p in head[head >= 0]:
        while p >= 0:
            losses[vehicles.lane[p]] += begin + seconds - ready_s[p]
            losses[-1] += 1
            longest_s = max(longest_s, float(begin + seconds - ready_s[p]))
            p = behind[p]
    return longest_s


@compiled
def _replay_all(
    lights: Lights, ways: _Links, vehicles: _Vehicles, plans: Timings, losses: Floats
) -> Floats:
    longest_s = np.zeros(len(losses))
    for row in range(len(losses)):
        longest_s[row] = _replay(lights, ways, vehicles, plans, row, losses[row])
    return longest_s


def _links(inventory: Inventory, lanes: Ints) -> _Links:
    feeders, own_m, whole_m = np.array([inventory.storage[lane] for lane in lanes.tolist()]).T
    _, first, feeder = np.unique(feeders, return_index=True, return_inverse=True)
    # Until it would reach the line a vehicle counts in the feeder, even while it is in its bay.
    behind = ((whole_m - own_m) / _CAR_SPACE_M + own_m / _ROLLING_SPACE_M)[first]
    places = [np.maximum(np.ceil(own_m / _CAR_SPACE_M), 2), inventory.room_inside, np.ceil(behind)]
    return _Links(
        inventory.movement_of,
        *flattened(inventory.foes),
        len(lanes) + len(inventory.room_inside) + feeder,
        np.concatenate(places).astype(np.int64),
    )


def _vehicles(survey: Survey, lanes: Ints, headway_s: Floats) -> _Vehicles:
    passages, lane = survey.passages, np.searchsorted(lanes, survey.passages["lane"])
    # Like clockwork, a queue would fit into greens that are too tight for real drivers.
    scatter = np.random.default_rng(0).gamma(_HEADWAY_SCATTER**-2, _HEADWAY_SCATTER**2, len(lane))
    return _Vehicles(
        passages["link"].to_numpy(np.int64, copy=True),
        lane,
        np.append(passages.groupby("vehicle")["wanted_s"].diff(), np.nan),
        passages["wanted_s"].to_numpy(float, copy=True),
        headway_s[lane] * scatter,
        headway_s,
    )


class QueueModel:
    """Of one scenario's signals, and the vehicles of these surveys."""

    def __init__(self, inventory: Inventory, surveys: Sequence[Survey]) -> None:
        surveys = [survey for survey in surveys if len(survey.passages)]
        lanes = np.unique(np.concatenate([survey.passages["lane"] for survey in surveys]))
        self._inventory, self._lights = inventory, lights_of(inventory, lanes)
        self._ways = _links(inventory, lanes)
        headways_s = [survey.headways_s.take(lanes, mode="clip") for survey in surveys]
        self._vehicles = [_vehicles(each, lanes, np.mean(headways_s, axis=0)) for each in surveys]
        self._counts = [survey.metrics["vehicles"] for survey in surveys]

    def slowed(self, factors: Floats) -> "QueueModel":
        """With each lane's headways times these."""
        model = copy.copy(self)
        model._vehicles = [
            k._replace(headway_s=k.headway_s * factors[k.lane], usual_s=k.usual_s * factors)
            for k in self._vehicles
        ]
        return model

    def replay(self, plans: Floats, surveys: int | None = None) -> tuple[Floats, Floats]:
        """Each plan's losses and its longest wait, over all surveys or the first so many.

        The losses are each lane's part of the mean delay, and last the mean stops.
        """
        kept = np.tile(todays(self._inventory.kept), (len(plans), 1))
        timings = model_timings(self._inventory, np.hstack([plans, kept]))
        losses = np.zeros((len(plans), len(self._ways.feeder) + 1))
        longest_s = [
            _replay_all(self._lights, self._ways, vehicles, timings, losses)
            for vehicles in self._vehicles[:surveys]
        ]
        return losses / max(sum(self._counts[:surveys]), 1), np.mean(longest_s, axis=0)
