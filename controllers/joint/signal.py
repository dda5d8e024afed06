"""The junctions under `joint`: each plans every second, and holds to what it has promised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, gather
from sumo_mixed.compilation import compiled
from sumo_mixed.junction import Junction, Stage, Timing
from sumo_mixed.traffic import Traffic

from .prediction import STANDING, WALKERS, Approach, Costs, Vehicles, predict
from .search import GREEN, Records, Rules, best_plan
from .settings import JointSettings

PLAN_INTERVAL_S = 1.0
ANNOUNCED_GREENS = 4
_SIZE = np.dtype([(name, int) for name in ("stages", "movements", "lanes", "first_movement")])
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
    )
    for row, junction in enumerate(junctions):
        lanes, lane_of = np.unique(junction.stop_lane, return_inverse=True)
        stages, movements = len(junction.stages), len(lane_of)
        tables.size[row] = stages, movements, len(lanes), junction.first_movement
        tables.lane_of[row, :movements] = lane_of
        tables.change_s[row, :stages, :stages] = junction.change_s
        itself = np.eye(stages, dtype=bool)
        in_order = np.roll(itself, 1, axis=1)
        tables.may_follow[row, :stages, :stages] = ~itself if junction.can_skip else in_order
        for index, stage in enumerate(junction.stages):
            yielding = np.where(stage.serves, settings.permissive_factor, np.inf)
            stretch = np.where(stage.protects, 1.0, yielding)
            tables.headway_s[row, index, :movements] = settings.headway_s * stretch
            tables.min_green_s[row, index] = max(stage.min_green_s, PLAN_INTERVAL_S)
            tables.max_green_s[row, index] = stage.max_green_s
    return tables


@compiled
def _plan(
    tables: _Tables,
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
    for i, row in enumerate(due):
        size = tables.size[row]
        approach = Approach(
            order[bounds[row] : bounds[row + 1]],
            size["first_movement"],
            tables.lane_of[row],
            tables.standing[row, : size["lanes"]],
            walkers[np.array([each["junction"] == row for each in walkers], np.bool_)],
        )
        rules = Rules(
            tables.headway_s[row],
            tables.change_s[row],
            tables.may_follow[row],
            tables.min_green_s[row, : size["stages"]],
            tables.max_green_s[row],
            search.start_up_s,
            search.horizon_s,
        )
        arrivals = predict(vehicles, approach, costs, now_s)
        plan = best_plan(arrivals, rules, stage[i], start_s[i], search.commit_s)
        for place in range(ANNOUNCED_GREENS):
            if place < len(plan):
                plans[i, place] = plan[place]
            else:
                plans[i, place]["stage"] = -1
    return plans


class RollingPlanner:
    """Plans each junction by itself, and all of them in one compiled call."""

    def __init__(self, junctions: Sequence[Junction], settings: JointSettings) -> None:
        self._settings, self._junctions = settings, list(junctions)
        self._costs = gather(Costs, settings)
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
