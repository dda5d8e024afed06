"""A queue model that replays a survey's vehicles under any plan, in about a millisecond.

Each lane is a queue at its stop line, so a turner who waits blocks whoever shares its lane. A
permissive turn needs a gap, and may wait for it inside the junction. A full link holds back the
signal before it. Vehicles keep the routes and lanes that they had in the survey.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.retiming.cycles import todays
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.survey import Survey

STOP, YIELD, GO = 0, 1, 2
RIGHT_OF_LETTER = {"G": GO, "O": GO, "g": YIELD, "o": YIELD, "s": YIELD}
START_UP_S = 1.0
USED_YELLOW_S = 1.0
CRITICAL_GAP_S = 4.0
_STOP_LOSS_S = 4.0
"""Pulling away takes so much longer than rolling through. A shorter wait is part of a stop."""
_CRUISE_FACTOR = 1.08
"""Drivers dawdle, so a link takes longer than at their wished speed."""
_STORED_PER_S = 1.8
"""A link holds this many vehicles a lane for each second that it takes: 7.5 m at 13.5 m/s."""
_HEADWAY_SCATTER = 0.25
_CLEARING_S = 300


class _Signals(NamedTuple):
    """The phases of all signals in one list, each signal's from its first stage on."""

    first_phase: Ints
    first_movement: Ints
    movements: Ints
    offset_place: Ints
    """Where a plan has each signal's offset."""
    green_place: Ints
    """Where it has each phase's duration, or -1."""
    duration_s: Floats
    rights: Ints
    movement_of: Ints
    """By link, as are the next three. The last movement, which never has red, is for no letter."""
    first_foe: Ints
    foes: Ints
    room_inside: Ints


class _Vehicles(NamedTuple):
    """Passages, those of one vehicle in a row."""

    link: Ints
    lane: Ints
    leg_s: Floats
    """The time from the line before. NaN at a vehicle's first, and in one more entry at the end."""
    wanted_s: Floats
    headway_s: Floats
    """Before the next vehicle of its queue can follow."""


@jitable
def _has_gap(
    signals: _Signals, link: int, right: Ints, since_s: Floats, used_s: Floats, at_s: float
) -> bool:
    """A gap behind the last foe stands for one before the next: there are as many of each."""
    for foe in signals.foes[signals.first_foe[link] : signals.first_foe[link + 1]]:
        movement = signals.movement_of[foe]
        busy_s = max(used_s[foe], since_s[movement] - START_UP_S)
        if right[movement] == GO and at_s - busy_s < CRITICAL_GAP_S:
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


@jitable
def _replay(signals: _Signals, vehicles: _Vehicles, plan: Floats, losses: Floats) -> None:
    """Adds each lane's delay to `losses`, and the stops to its last entry."""
    count, lanes, links = len(vehicles.lane), len(losses) - 1, len(signals.room_inside)
    movements = 2 + max(signals.movement_of.max(), max(signals.first_movement + signals.movements))
    begin = int(np.floor(vehicles.wanted_s.min()))
    seconds = int(vehicles.wanted_s.max()) - begin + _CLEARING_S
    duration_s = np.where(signals.green_place >= 0, plan[signals.green_place], signals.duration_s)
    phase, switch_s = signals.first_phase[1:] - 1, plan[signals.offset_place]
    for j in range(len(phase)):
        cycle_s = duration_s[signals.first_phase[j] : signals.first_phase[j + 1]].sum()
        switch_s[j] += cycle_s * np.floor((begin - switch_s[j]) / cycle_s)
    right = np.full(movements, GO)  # where no cycle is known, nobody waits
    since_s, ended_s = np.full(movements, -np.inf), np.full(movements, -np.inf)
    used_s = np.full(links, -np.inf)

    # A passage is in one linked list at a time: its second's arrivals, a lane, a junction's inside.
    behind, ready_s = np.full(count, -1), vehicles.wanted_s.copy()
    arrivals = np.full(seconds + 1, -1)
    for p in range(count):
        if np.isnan(vehicles.leg_s[p]):
            second = int(ready_s[p] - begin)
            behind[p], arrivals[second] = arrivals[second], p
    head, tail = np.full(lanes + links, -1), np.full(lanes + links, -1)
    free_s, held = np.full(lanes + links, -np.inf), np.zeros(lanes + links, np.int64)
    busy, busy_count = np.empty(lanes + links, np.int64), 0

    for second in range(seconds):
        now_s = float(begin + second)
        for j in range(len(phase)):
            while switch_s[j] < now_s + 1:
                is_last = phase[j] + 1 == signals.first_phase[j + 1]
                phase[j] = signals.first_phase[j] if is_last else phase[j] + 1
                switch_s[j] += duration_s[phase[j]]
                for letter in range(signals.movements[j]):
                    m, new = signals.first_movement[j] + letter, signals.rights[phase[j], letter]
                    if right[m] == STOP and new != STOP:
                        since_s[m] = now_s
                    elif right[m] != STOP and new == STOP:
                        ended_s[m] = now_s
                    right[m] = new

        while arrivals[second] >= 0:
            p = arrivals[second]
            arrivals[second], behind[p] = behind[p], -1
            busy_count = _join(p, vehicles.lane[p], head, tail, behind, busy, busy_count)

        place = 0
        while place < busy_count:
            queue = busy[place]
            while head[queue] >= 0:
                p = head[queue]
                link, lane = vehicles.link[p], vehicles.lane[p]
                m, onward_s = signals.movement_of[link], vehicles.leg_s[p + 1]
                at_s = max(now_s, ready_s[p], free_s[queue], since_s[m] + START_UP_S)
                is_inside, goes_on = queue >= lanes, not np.isnan(onward_s)
                is_red = right[m] == STOP and at_s >= ended_s[m] + USED_YELLOW_S
                if at_s >= now_s + 1 or (is_red and not is_inside):
                    break
                if goes_on and held[vehicles.lane[p + 1]] > _STORED_PER_S * onward_s:
                    break
                inside, waits = lanes + link, right[m] == YIELD
                waits = waits and not _has_gap(signals, link, right, since_s, used_s, at_s)
                waits |= not is_inside and held[inside] > 0
                if waits and (is_inside or held[inside] >= signals.room_inside[link]):
                    break
                head[queue], behind[p] = behind[p], -1
                free_s[queue] = at_s + vehicles.headway_s[p]
                held[queue] -= is_inside or not np.isnan(vehicles.leg_s[p])
                if waits:
                    busy_count = _join(p, inside, head, tail, behind, busy, busy_count)
                    held[inside] += 1
                    continue
                used_s[link], stop = at_s, min((at_s - ready_s[p]) / _STOP_LOSS_S, 1.0)
                losses[lane] += at_s - ready_s[p] + stop * _STOP_LOSS_S
                losses[-1] += stop
                if goes_on:
                    ready_s[p + 1] = at_s + stop * _STOP_LOSS_S + _CRUISE_FACTOR * onward_s
                    due = min(max(int(ready_s[p + 1] - begin), second + 1), seconds)
                    behind[p + 1], arrivals[due] = arrivals[due], p + 1
                    held[vehicles.lane[p + 1]] += 1
            if head[queue] < 0:
                busy_count -= 1
                busy[place] = busy[busy_count]
            else:
                place += 1

    for p in head[head >= 0]:
        while p >= 0:
            losses[vehicles.lane[p]] += begin + seconds - ready_s[p]
            losses[-1] += 1
            p = behind[p]


@compiled
def _replay_all(signals: _Signals, vehicles: _Vehicles, plans: Floats, losses: Floats) -> None:
    for row in range(len(plans)):
        _replay(signals, vehicles, plans[row], losses[row])


def _signals(inventory: Inventory) -> _Signals:
    cycles = [*inventory.retimed, *inventory.kept]
    shown = [cycle.shown(cycle.greens_s) for cycle in cycles]
    offset_place = np.cumsum([0, *(1 + len(cycle.greens_s) for cycle in cycles)])[:-1]
    green_place = [
        place
        for cycle, at in zip(cycles, offset_place, strict=True)
        for stage, after in enumerate(cycle.program.after)
        for place in (at + 1 + stage, *[-1] * len(after))
    ]
    phases, widths = [p for own in shown for p in own], [len(c.crossing_m) for c in cycles]
    states = (phase.state.ljust(max(widths)) for phase in phases)
    return _Signals(
        np.cumsum([0, *map(len, shown)]),
        np.array([cycle.first_movement for cycle in cycles]),
        np.array(widths),
        offset_place,
        np.array(green_place),
        np.array([phase.duration_s for phase in phases], float),
        np.array([[RIGHT_OF_LETTER.get(letter, STOP) for letter in state] for state in states]),
        inventory.movement_of,
        np.cumsum([0, *map(len, inventory.foes)]),
        np.array([foe for foes in inventory.foes for foe in foes], np.int64),
        inventory.room_inside,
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
    )


class QueueModel:
    """Of one scenario's signals, and the vehicles of these surveys."""

    def __init__(self, inventory: Inventory, surveys: Sequence[Survey]) -> None:
        surveys = [survey for survey in surveys if len(survey.passages)]
        self._signals, self._kept = _signals(inventory), np.array(todays(inventory.kept))
        lanes = np.unique(np.concatenate([survey.passages["lane"] for survey in surveys]))
        headways_s = [survey.headways_s.take(lanes, mode="clip") for survey in surveys]
        self._vehicles = [_vehicles(each, lanes, np.mean(headways_s, axis=0)) for each in surveys]
        self._counts = [survey.metrics["vehicles"] for survey in surveys]
        self._lanes = len(lanes)

    def losses(self, plans: Floats, surveys: int | None = None) -> Floats:
        """A row for each plan: each lane's part of the mean delay, and last the mean stops.

        Over all surveys, or the first so many.
        """
        whole = np.hstack([plans, np.tile(self._kept, (len(plans), 1))])
        losses = np.zeros((len(plans), self._lanes + 1))
        for vehicles in self._vehicles[:surveys]:
            _replay_all(self._signals, vehicles, whole, losses)
        return losses / max(sum(self._counts[:surveys]), 1)
