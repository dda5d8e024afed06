"""The junctions under `joint`: each plans every second, and holds to what it has promised."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.junction import Junction, Stage, Timing
from sumo_mixed.traffic import Traffic

from .neighbours import Neighbours, announce, inflows, new_neighbours, note_way, wait_for_room
from .prediction import STANDING, WALKERS, Approach, Costs, Vehicles, predict
from .queues import Arrivals, Records, Rules
from .search import GREEN, best_plan, time_crossings
from .settings import JointSettings

PLAN_INTERVAL_S = 1.0
ANNOUNCED_GREENS = 4
_SIZE = np.dtype(
    [(name, int) for name in ("stages", "movements", "lanes", "first_movement", "keeps_order")]
)
_CHANGE = np.dtype([("before", int), ("stage", int), ("due_s", float), ("start_s", float)])
"""The latest change: when its green was first due, and when that began."""
_HOLD_MEMORY = 5
_NO_WALKERS = np.zeros(0, WALKERS)


class _Tables(NamedTuple):
    """The `Rules` and lanes of all junctions, a row for each, padded to the largest."""

    size: Records
    headway_s: Floats
    change_s: Floats
    may_follow: Bools
    min_green_s: Floats
    max_green_s: Floats
    lane_of: Ints
    standing: Records
    changing: Records
    hold_s: Floats
    """By stage: for how long the engine has lately held the red after it, for turners."""


class _Search(NamedTuple):
    start_up_s: float
    horizon_s: float
    commit_s: float


def _tables(junctions: Sequence[Junction], settings: JointSettings) -> _Tables:
    count, most_stages = len(junctions), max(len(junction.stages) for junction in junctions)
    most_movements = max(len(junction.stop_lane) for junction in junctions)
    tables = _Tables(
        np.zeros(count, _SIZE),
        np.zeros((count, most_stages, most_movements)),
        np.zeros((count, most_stages, most_stages)),
        np.zeros((count, most_stages, most_stages), dtype=bool),
        np.zeros((count, most_stages)),
        np.zeros((count, most_stages)),
        np.zeros((count, most_movements), dtype=np.int64),
        np.full((count, most_movements), np.inf, STANDING),
        np.zeros(count, _CHANGE),
        np.zeros((count, most_stages)),
    )
    for row, junction in enumerate(junctions):
        lanes, lane_of = np.unique(junction.stop_lane, return_inverse=True)
        stages, movements = len(junction.stages), len(lane_of)
        tables.size[row] = (
            stages,
            movements,
            len(lanes),
            junction.first_movement,
            junction.keeps_order,
        )
        tables.lane_of[row, :movements] = lane_of
        tables.change_s[row, :stages, :stages] = junction.change_s
        tables.may_follow[row, :stages, :stages] = junction.may_follow
        for index, stage in enumerate(junction.stages):
            yielding = np.where(stage.serves, settings.permissive_factor, np.inf)
            stretch = np.where(stage.protects, 1.0, yielding)
            tables.headway_s[row, index, :movements] = settings.headway_s * stretch
            tables.min_green_s[row, index] = max(stage.min_green_s, PLAN_INTERVAL_S)
            tables.max_green_s[row, index] = stage.max_green_s
    return tables


@jitable
def _learn_holds(changing: Records, hold_s: Floats, stage: int, start_s: float) -> None:
    last = changing[0]
    if last["stage"] != stage:
        if last["before"] != last["stage"]:
            held_s = last["start_s"] - last["due_s"]
            hold_s[last["before"]] += (held_s - hold_s[last["before"]]) / _HOLD_MEMORY
        last["before"], last["stage"], last["due_s"] = last["stage"], stage, start_s
    last["start_s"] = start_s


@jitable
def _learn_ways(known: Neighbours, vehicles: Vehicles, range_m: float) -> None:
    for row, taken in enumerate(vehicles.last_movement):
        past_m = vehicles.past_stop_m[row]
        if taken >= 0 and past_m < vehicles.speed_m_s[row] * PLAN_INTERVAL_S:
            length_m = past_m + vehicles.stop_distance_m[row]
            next_one = vehicles.movement[row] if length_m <= range_m else -1
            note_way(known, taken, next_one, length_m, max(vehicles.speed_limit_m_s[row], 1.0))


@compiled
def _plan(
    tables: _Tables,
    known: Neighbours,
    due: Ints,
    stage: Ints,
    start_s: Floats,
    vehicles: Vehicles,
    walkers: Records,
    costs: Costs,
    search: _Search,
    now_s: float,
) -> Records:
    """For each junction that is due, its next greens; a stage of -1 ends a short plan."""
    plans = np.zeros((len(due), ANNOUNCED_GREENS), GREEN)
    # A stable sort keeps each junction's vehicles by lane and from front to back.
    order = vehicles.queue_order
    order = order[vehicles.junction[order].argsort(kind="mergesort")]
    bounds = np.searchsorted(vehicles.junction[order], np.arange(len(tables.size) + 1))
    _learn_ways(known, vehicles, costs.range_m)
    coming = inflows(known, now_s)
    comes_to = np.array([known.junction_of[each["movement"]] for each in coming], np.int64)
    inflow = np.searchsorted(comes_to, np.arange(len(tables.size) + 1))
    for i, row in enumerate(due):
        size = tables.size[row]
        _learn_holds(
            tables.changing[row : row + 1], tables.hold_s[row], stage[i], start_s[i] + now_s
        )
        approach = Approach(
            order[bounds[row] : bounds[row + 1]],
            size["first_movement"],
            tables.lane_of[row],
            tables.standing[row, : size["lanes"]],
            walkers[np.array([each["junction"] == row for each in walkers], np.bool_)],
            coming[inflow[row] : inflow[row + 1]],
        )
        rules = Rules(
            tables.headway_s[row],
            tables.change_s[row] + tables.hold_s[row].reshape(-1, 1),
            tables.may_follow[row],
            tables.min_green_s[row, : size["stages"]],
            tables.max_green_s[row],
            search.start_up_s,
            search.horizon_s,
            size["keeps_order"] > 0,
        )
        arrivals = predict(vehicles, approach, costs, now_s)
        wait_for_room(known, arrivals, size["first_movement"], costs.headway_s, now_s)
        plan = best_plan(arrivals, rules, stage[i], start_s[i], search.commit_s)
        time_crossings(arrivals, rules, plan, start_s[i])
        on_road = Arrivals(arrivals.lanes[: size["lanes"]], arrivals.entries)
        announce(known, row, size["first_movement"], on_road, now_s)
        for place in range(ANNOUNCED_GREENS):
            if place < len(plan):
                plans[i, place] = plan[place]
            else:
                plans[i, place]["stage"] = -1
    return plans


class RollingPlanner:
    """Plans each junction against its neighbours' latest plans, in one compiled call."""

    def __init__(
        self, junctions: Sequence[Junction], settings: JointSettings, sight_m: float
    ) -> None:
        self._settings, self._junctions = settings, list(junctions)
        more = {"counts_people": settings.objective == "people", "sight_m": sight_m}
        self._costs = gather(Costs, SimpleNamespace(**dict(settings), **more))
        self._search = gather(_Search, settings)
        self._next_plan_s = [-np.inf] * len(junctions)
        self._stages: list[tuple[Stage, ...]] = [()] * len(junctions)

    def retime(self, junctions: Sequence[Junction], traffic: Traffic) -> dict[int, Timing]:
        """The best greens from here, for each junction whose next switch is not fixed already."""
        now, commit_s = traffic.time_s, self._search.commit_s
        due = [
            j for j in junctions if len(j.stages) > 1 and self._next_plan_s[j.index] <= now + 1e-6
        ]
        if not due:
            return {}
        if any(junction.stages is not self._stages[junction.index] for junction in due):
            self._read(due)
        walkers = [(j.index, *call) for j in due for call in j.calls]
        plans = _plan(
            self._tables,
            self._known,
            np.array([junction.index for junction in due]),
            np.array([junction.stage for junction in due]),
            np.array([junction.green_start_s - now for junction in due]),
            gather(Vehicles, traffic),
            np.array(walkers, WALKERS) if walkers else _NO_WALKERS,
            self._costs,
            self._search,
            now,
        )
        timings = {}
        for junction, plan in zip(due, plans.tolist(), strict=True):
            end_s, wait_s = junction.green_start_s - now + plan[0][1], PLAN_INTERVAL_S
            if end_s < commit_s + PLAN_INTERVAL_S:
                wait_s = max(end_s + traffic.step_s, PLAN_INTERVAL_S)
            self._next_plan_s[junction.index] = now + wait_s
            timings[junction.index] = Timing([green for green in plan if green[0] >= 0])
        return timings

    def _read(self, junctions: Sequence[Junction]) -> None:
        """At the start, and when a signal that was off has been given a program."""
        for junction in junctions:
            self._junctions[junction.index] = junction
        self._stages = [junction.stages for junction in self._junctions]
        self._tables = _tables(self._junctions, self._settings)
        counts = self._tables.size["movements"]
        lane_of = [row[:count] for row, count in zip(self._tables.lane_of, counts, strict=True)]
        self._known = new_neighbours(np.arange(len(counts)).repeat(counts), np.concatenate(lane_of))
