"""Records each vehicle's passage of a stop line: when it queued, when it passed, what it lost."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, with_room
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.simulation.measures.backlog import Due
from sumo_mixed.simulation.measures.trips import Fate, Trip
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.signals.states import GO, PRIORITY, fitted, showing
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld
from sumo_mixed.traffic import QUEUED_BELOW_M_S

JOINS_WITHIN_M = 25.0
"""Of the stop line or the queue's tail. A halt further back has some other cause."""
_ENTRY_M = 50.0
"""A queue this near to where vehicles enter can keep them out, as they need room to brake."""
_PLATOON_HEADWAY_S = 3.0
_CRUISING_SHARE = 0.8
"""Of a vehicle's wished speed."""
_GIVING_WAY_M_S = 4.0
"""SUMO's drivers slow to about 6 m/s at a permissive green just to look."""
_LOOK_EVERY_S = 0.5
_NONE_CROSSED = np.zeros((0, 3))

# Each field's value for a passage of which nothing has happened yet, which also gives its type.
_UNMADE: dict[str, Any] = {
    "id": -1,
    "way": -1,
    "passed_s": np.inf,
    "free_s": 0.0,  # when it would have passed, had it lost no time since it entered
    "queued_s": np.inf,
    "back_m": 0.0,  # where its rear joined the queue
    "loss_s": 0.0,  # in the zone and the queue; NaN while another line comes first
    # For control delay: the loss that this signal may have caused, over so much free-flow time.
    "slowed_s": 0.0,
    "driven_s": 0.0,
    "is_held": False,  # by the light, by its queue, or by the platoon that leaves it
    "must_yield": False,  # its green is permissive
    "is_first": False,  # of its vehicle
    "is_from_edge": False,  # the vehicle enters on a road that no other leads to
    "queued_at_entry": False,
    # Filled in as the run closes.
    "due_s": 0.0,
    "late_s": 0.0,  # the vehicle's wait to enter
    "is_counted": False,
    "is_motor_vehicle": False,
    "is_repeat": False,  # the vehicle has just passed another line of the same signal
}
PASSAGE = np.dtype([(name, type(value)) for name, value in _UNMADE.items()], align=True)
_NEW = np.array([tuple(_UNMADE.values())], PASSAGE)
_PROGRESS = np.dtype(
    [(name, int) for name in ("approach", "latest", "holder")]
    + [(name, float) for name in ("entry_m", "at_m", "speed_m_s", "loss_s", "holder_line_m")]
    + [("is_known", bool), ("is_starting", bool)],
    align=True,
)
"""`latest` is a vehicle's last passage, and `holder` the last one at which it was held."""
_QUEUE = np.dtype(
    [(name, float) for name in ("tail_m", "reach_m", "cruise_loss_s", "cruise_s")]
    + [("has_held", bool)],
    align=True,
)
"""An approach has two: the second in its lanes for motor traffic, and the first in its others."""


class _Network(NamedTuple):
    queue_of: Ints
    """By way, as are the next two."""
    movement_of: Ints
    lane_of: Ints
    is_green: Bools
    """By movement, in the latest step, as is the next."""
    has_priority: Bools
    upstream_m: float
    downstream_m: float


class _Books(NamedTuple):
    progress: Records
    coming: Records
    """By vehicle: its next passage, so far."""
    passages: Records
    queues: Records
    held_until_s: Floats
    """By lane: when the last vehicle that was held passed the line."""
    new: Records


@jitable
def _pass(books: _Books, net: _Network, count: int, way: int, line_m: float, at_s: float) -> None:
    """Complete the passage that has been copied to the place `count`."""
    passage, lane = books.passages[count], net.lane_of[way]
    mine = books.progress[passage["id"]]
    passage["way"], passage["passed_s"], passage["free_s"] = way, at_s, at_s - mine["loss_s"]
    passage["is_held"] |= at_s - books.held_until_s[lane] <= _PLATOON_HEADWAY_S
    mine["latest"] = count
    if passage["is_held"]:
        books.held_until_s[lane], mine["holder"], mine["holder_line_m"] = at_s, count, line_m


@jitable
def _is_slowed(mine: Records, own: Records) -> bool:
    is_slow = own["speed_m_s"] < min(_GIVING_WAY_M_S, own["limit_m_s"] / 2)
    return bool(is_slow and not mine["is_starting"])


@jitable
def _give_way_inside(
    books: _Books, net: _Network, own: Records, line: Records, now_s: float
) -> None:
    """A permissive green can also hold a vehicle beyond the line."""
    mine, way, line_m = books.progress[own["id"]], line["last_way"], line["last_line_m"]
    passage = books.passages[mine["latest"]]
    if passage["must_yield"] and _is_slowed(mine, own):
        passage["is_held"] = books.queues[net.queue_of[way]]["has_held"] = True
        books.held_until_s[net.lane_of[way]] = now_s
        mine["holder"], mine["holder_line_m"] = mine["latest"], line_m


@jitable
def _queue(books: _Books, net: _Network, own: Records, line: Records, now_s: float) -> None:
    """Note whether a vehicle has joined its approach's queue, and whether the signal holds it."""
    mine, coming, way = books.progress[own["id"]], books.coming[own["id"]], line["way"]
    queue, ahead_m = books.queues[net.queue_of[way]], line["next_line_m"] - mine["at_m"]
    is_slow = own["speed_m_s"] < QUEUED_BELOW_M_S and not own["is_dwelling"]
    if is_slow and coming["queued_s"] == np.inf and ahead_m <= queue["reach_m"]:
        coming["queued_s"], coming["back_m"] = now_s, ahead_m + own["length_m"]
        coming["queued_at_entry"] |= mine["at_m"] - mine["entry_m"] <= _ENTRY_M
    is_queued = coming["queued_s"] < np.inf
    if is_queued:
        queue["tail_m"] = max(queue["tail_m"], ahead_m + own["length_m"])
    is_green = net.is_green[net.movement_of[way]]
    coming["must_yield"] = is_green and not net.has_priority[net.movement_of[way]]
    gives_way = coming["must_yield"] and ahead_m <= JOINS_WITHIN_M and _is_slowed(mine, own)
    if gives_way or (not is_green and (is_queued or ahead_m <= net.upstream_m)):
        coming["is_held"] = queue["has_held"] = True
    # At a signal that has never stopped anyone, a queue has some other cause.
    coming["is_held"] |= is_queued and queue["has_held"]


@jitable
def _charge(
    books: _Books, net: _Network, own: Records, line: Records, lost_s: float, interval_s: float
) -> None:
    """Put a vehicle's loss since the last look down to the line ahead, or to one behind."""
    mine, coming = books.progress[own["id"]], books.coming[own["id"]]
    ahead_m, past_m = line["next_line_m"] - mine["at_m"], mine["at_m"] - line["last_line_m"]
    is_queued, passage = coming["queued_s"] < np.inf, coming
    if past_m <= net.downstream_m and past_m < ahead_m and not is_queued:
        passage = books.passages[mine["latest"]]
    elif not (is_queued or ahead_m <= net.upstream_m):
        return
    passage["loss_s"] += lost_s
    if mine["is_starting"]:
        return
    # Between two close lines, of which only one holds the vehicle, that one is the cause.
    is_pulling_away = mine["at_m"] - mine["holder_line_m"] <= net.downstream_m
    if is_pulling_away != coming["is_held"]:
        passage = books.passages[mine["holder"]] if is_pulling_away else coming
    passage["slowed_s"] += lost_s
    passage["driven_s"] += interval_s - lost_s
    is_cruising = own["speed_m_s"] >= _CRUISING_SHARE * own["limit_m_s"]
    is_clear = ahead_m <= net.upstream_m and net.is_green[net.movement_of[line["way"]]]
    if is_cruising and is_clear and not (is_queued or is_pulling_away):
        queue = books.queues[net.queue_of[line["way"]]]
        queue["cruise_loss_s"] += lost_s
        queue["cruise_s"] += interval_s - lost_s


@compiled
def _follow(
    books: _Books,
    net: _Network,
    tracks: Records,
    lines: Records,
    loss_s: Floats,
    is_edge: Bools,
    crossed: Floats,
    count: int,
    now_s: float,
    interval_s: float,
) -> None:
    """Bring the books up to date. `crossed` has the new passages, which go from `count` on."""
    lost_s = np.zeros(len(tracks))
    for row, own in enumerate(tracks):
        mine, speed = books.progress[own["id"]], own["speed_m_s"]
        if own["lane"] < 0:
            mine["speed_m_s"], mine["is_starting"] = 0.0, True
            continue
        mine["at_m"] = own["lane_start_m"] + own["along_m"]
        # It would gather speed on entering, or after a planned stop, under any signal.
        mine["is_starting"] &= mine["speed_m_s"] < min(speed, _CRUISING_SHARE * own["limit_m_s"])
        mine["is_starting"] |= own["is_dwelling"] or not mine["is_known"]
        if not mine["is_known"]:
            mine["is_known"], mine["entry_m"], mine["holder_line_m"] = True, mine["at_m"], -np.inf
            books.coming[own["id"]] = books.new[0]
            first = books.coming[own["id"]]
            first["id"], first["is_first"] = own["id"], True
            first["is_from_edge"] = is_edge[own["lane"]]
        lost_s[row] = loss_s[own["id"]] - mine["loss_s"]
        mine["loss_s"], mine["speed_m_s"] = loss_s[own["id"]], speed
    for place in range(len(crossed)):
        number, way, line_m = int(crossed[place, 0]), int(crossed[place, 1]), crossed[place, 2]
        mine = books.progress[number]
        books.passages[count + place] = books.coming[number] if mine["is_known"] else books.new[0]
        books.passages[count + place]["id"] = number
        books.coming[number] = books.new[0]
        books.coming[number]["id"] = number
        ago_s = min(max(mine["at_m"] - line_m, 0.0) / max(mine["speed_m_s"], 0.1), interval_s)
        _pass(books, net, count + place, way, line_m, now_s - ago_s)
    for queue in books.queues:
        queue["reach_m"], queue["tail_m"] = queue["tail_m"] + JOINS_WITHIN_M, 0.0
    for row, own in enumerate(tracks):
        if own["lane"] < 0:
            continue
        mine, coming, line = books.progress[own["id"]], books.coming[own["id"]], lines[own["id"]]
        approach = net.queue_of[line["way"]] // 2
        if approach != mine["approach"] or own["is_dwelling"]:
            mine["approach"], coming["queued_s"], coming["back_m"] = approach, np.inf, 0.0
        if line["way"] >= 0:
            _queue(books, net, own, line, now_s)
        if mine["at_m"] - line["last_line_m"] <= JOINS_WITHIN_M:
            _give_way_inside(books, net, own, line, now_s)
        _charge(books, net, own, line, lost_s[row], interval_s)


class Passages:
    """Follows the vehicles as the run goes."""

    def __init__(self, world: TrackedWorld, settings: SimulationSettings) -> None:
        self._world, self._lines = world, (lines := world.stop_lines)
        self._approaching = world.approaching
        self._every = max(round(_LOOK_EVERY_S / world.step_s), 1)
        self._steps = self._count = self._changes = 0
        self._letters = [signal.rows for signal in world.signals]
        self._is_edge = np.array(world.lanes.is_at_edge)
        is_green, has_priority = np.ones((2, len(world.signals.movements) + 1), bool)
        self._net = _Network(
            2 * lines.approach_of + lines.is_motor_lane,
            *(lines.movement_of, lines.lane_of, is_green, has_priority),
            *(settings.zone_upstream_m, settings.zone_downstream_m),
        )
        self._books = _Books(
            *(np.zeros(0, _PROGRESS), _NEW[:0], _NEW[:0]),
            np.zeros(2 * len(lines.approaches), _QUEUE),
            np.full(len(world.lanes.length_m), -np.inf),
            _NEW,
        )

    @property
    def cruising(self) -> tuple[Floats, Floats]:
        """By approach: the time lost in cruising towards a green, and its free-flow time."""
        motor = self._books.queues[1::2]
        return motor["cruise_loss_s"], motor["cruise_s"]

    def observe(self, loss_s: Floats) -> None:
        """After a step. `loss_s` is each vehicle's time loss so far, by id."""
        self._steps += 1
        if self._steps % self._every == 0 and self._lines.ways:
            self._look(loss_s, self._every)

    def _look(self, loss_s: Floats, steps: int) -> None:
        world, books, crossed = self._world, self._books, self._approaching.crossed
        for _, junction, state, _ in world.signals.log[self._changes :]:
            for flags, letters in ((self._net.is_green, GO), (self._net.has_priority, PRIORITY)):
                own = flags[self._letters[junction]]
                own[:] = showing(fitted(state, len(own)), letters)
        self._changes, count = len(world.signals.log), self._count + len(crossed)
        if len(books.progress) < len(loss_s) or len(books.passages) < count:
            self._books = books = books._replace(
                progress=with_room(books.progress, np.array([len(loss_s) - 1]), 0),
                coming=with_room(books.coming, np.array([len(loss_s) - 1]), 0),
                passages=with_room(books.passages, np.array([count]), 0),
            )
        _follow(
            *(books, self._net, world.tracks.rows, self._approaching.by_id, loss_s, self._is_edge),
            *(np.array(crossed, float) if crossed else _NONE_CROSSED, self._count),
            *(world.now_s, steps * world.step_s),
        )
        self._count = count
        crossed.clear()

    def close(self, loss_s: Floats) -> Records:
        """Those made, and those that the vehicles on the road have still to make."""
        if not self._lines.ways:
            return _NEW[:0]
        self._look(loss_s, self._steps % self._every)
        to_come = map(self._to_come, range(len(self._world.tracks.names)))
        return np.concatenate([self._books.passages[: self._count], *to_come], dtype=PASSAGE)

    def _along(self, route: Sequence[str], type_name: str, from_s: float) -> Records:
        """The passages of a vehicle that is at the route's start at this time."""
        ways = list(self._lines.ways_along(route, type_name))
        passages = _NEW.repeat(len(ways))
        passages["way"], passages["loss_s"] = [way for way, _ in ways], np.nan
        passages["free_s"] = [from_s + free_s for _, free_s in ways]
        return passages

    def _to_come(self, row: int) -> Records:
        world, lines, vehicle = self._world, self._lines, self._world.sumo.vehicle
        name, own = world.tracks.names[row], world.tracks.rows[row]
        number, lane = own["id"], int(own["lane"])
        if lane < 0:
            return _NEW[:0]
        is_inside = world.lanes.is_internal[lane]
        route = vehicle.getRoute(name)[vehicle.getRouteIndex(name) + is_inside :]
        done = 0.0 if is_inside else own["along_m"] / world.lanes.length_m[lane]
        from_s = world.now_s - self._books.progress[number]["loss_s"]
        passages = self._along(
            route, vehicle.getTypeID(name), from_s - done * lines.free_s(route[0])
        )
        passages["id"], heading = number, self._approaching.by_id[number]["way"]
        if len(passages):
            way, free_s = passages[["way", "free_s"]][0].item()
            passages[0] = self._books.coming[number]
            is_next = lines.approach_of[heading] == lines.approach_of[way]
            passages["way"][0], passages["free_s"][0] = heading if is_next else way, free_s
        return passages

    def at_leaving(self, trips: Iterable[Trip]) -> Records:
        """Those that a vehicle made in its last step, or was lost before it could make."""
        parts, books, on_road = [_NEW[:0]], self._books, set(self._world.tracks.rows["id"].tolist())
        for trip in trips if self._lines.ways else ():
            if trip.id < 0 or trip.id in on_road or not books.progress[trip.id]["is_known"]:
                continue
            ways = list(self._approaching.unseen_ways(trip.id, trip.last_lane))
            heading = self._approaching.by_id[trip.id]["way"]
            is_cut_short = not ways and heading >= 0 and trip.fate in (Fate.LOST, Fate.DRIVING)
            if not (ways or is_cut_short):
                continue
            passages = _NEW.repeat(len(ways) or 1)
            passages[0] = books.coming[trip.id]
            passages["id"], passages["way"] = trip.id, ways or heading
            passages["free_s"] = trip.left_s - books.progress[trip.id]["loss_s"]
            # One that a teleport took away is in no queue any more.
            passages["queued_s" if is_cut_short else "passed_s"] = (
                np.inf if is_cut_short else trip.left_s
            )
            parts.append(passages)
        return np.concatenate(parts, dtype=PASSAGE)

    def kept_out(self, due: Due) -> Records:
        """The passages that a vehicle would have made, had it entered as the run ended."""
        lanes = self._world.lanes
        passages = self._along(due.route, due.type, self._world.now_s)
        first = passages[:1]
        first["loss_s"], first["is_first"] = 0.0, True
        entries = (lanes.index[k] for edge in due.route if (k := f"{edge}_0") in lanes.index)
        first["is_from_edge"] = lanes.is_at_edge[next(entries, -1)]
        return passages
