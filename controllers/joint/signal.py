"""The junctions under `joint`: each plans every second, and holds to what it has promised."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints, gather, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Road
from sumo_mixed.junction import Junction, Stage, Timing
from sumo_mixed.traffic import Traffic

from .learning import HEADWAY, SIGHTING, START_UP, Learned, look, new_learned, taken_s, turn_shares
from .neighbours import (
    Neighbours,
    announce,
    expected_arrivals,
    new_neighbours,
    note_ways,
    wait_for_room,
)
from .prediction import WALKERS, Approach, Costs, Vehicles, predict
from .queues import Records
from .rule import GREEN
from .search import best_plan, time_crossings
from .settings import JointSettings
from .tables import PLAN_INTERVAL_S, Tables, learn_holds, new_tables, numbering, rules_of

ANNOUNCED_GREENS = 4
_NO_WALKERS = np.zeros(0, WALKERS)


class _Search(NamedTuple):
    horizon_s: float
    commit_s: float


@compiled
def _learn(
    known: Neighbours,
    learned: Learned,
    sightings: Records,
    before: Ints,
    vehicles: Vehicles,
    costs: Costs,
    now_s: float,
) -> None:
    note_ways(known, vehicles, PLAN_INTERVAL_S)
    look(learned, sightings, before, vehicles, costs, now_s)


@compiled
def _plan(
    tables: Tables,
    known: Neighbours,
    learned: Learned,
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
    plans, all_shares = np.zeros((len(due), ANNOUNCED_GREENS), GREEN), turn_shares(learned)
    # A stable sort keeps each junction's vehicles by lane and from front to back.
    order = vehicles.queue_order
    order = order[vehicles.junction[order].argsort(kind="mergesort")]
    bounds = np.searchsorted(vehicles.junction[order], np.arange(len(tables.size) + 1))
    expected_veh = expected_arrivals(known, learned, all_shares, costs.sight_m, now_s)
    for i, row in enumerate(due):
        size = tables.size[row]
        first_movement, movements = size["first_movement"], size["movements"]
        first_lane, lanes = size["first_lane"], size["lanes"]
        learn_holds(tables, row, stage[i], start_s[i] + now_s)
        approach = Approach(
            order[bounds[row] : bounds[row + 1]],
            first_movement,
            tables.lane_of[row, :movements],
            tables.standing[row, :lanes],
            walkers[np.array([each["junction"] == row for each in walkers], np.bool_)],
            expected_veh[first_lane : first_lane + lanes],
            taken_s(learned, first_lane, lanes, HEADWAY, costs.headway_s),
            taken_s(learned, first_lane, lanes, START_UP, costs.start_up_s),
        )
        arrivals = predict(vehicles, approach, costs, now_s)
        shares = all_shares[first_movement : first_movement + movements]
        rules = rules_of(tables, row, shares, arrivals.lanes, search.horizon_s)
        wait_for_room(known, arrivals, first_movement, costs.headway_s, now_s)
        plan = best_plan(arrivals, rules, stage[i], start_s[i], search.commit_s, vehicles.step_s)
        leaving_veh = time_crossings(arrivals, rules, plan, start_s[i])
        announce(known, row, first_movement, shares, arrivals, leaving_veh, now_s)
        for place in range(ANNOUNCED_GREENS):
            if place < len(plan):
                plans[i, place] = plan[place]
            else:
                plans[i, place]["stage"] = -1
    return plans


class RollingPlanner:
    """Plans each junction against its neighbours' latest plans, in one compiled call."""

    def __init__(self, road: Road, settings: JointSettings) -> None:
        self._settings, self._junctions = settings, list(road.junctions)
        self._ways = [way for way in road.ways if way.length_m <= settings.range_m]
        more = {"counts_people": settings.objective == "people", "sight_m": road.sight_m}
        self._costs = gather(Costs, SimpleNamespace(**dict(settings), **more))
        self._search = gather(_Search, settings)
        self._sightings, self._seen_ids = np.zeros(0, SIGHTING), np.zeros(0, np.int64)
        self._next_plan_s, self._next_look_s = [-np.inf] * len(road.junctions), np.inf
        self._stages: list[tuple[Stage, ...]] = [()] * len(road.junctions)

    def retime(self, junctions: Sequence[Junction], traffic: Traffic) -> dict[int, Timing]:
        """The best greens from here, for each junction whose next switch is not fixed already."""
        now, commit_s = traffic.time_s, self._search.commit_s
        due = [
            j for j in junctions if len(j.stages) > 1 and self._next_plan_s[j.index] <= now + 1e-6
        ]
        if any(junction.stages is not self._stages[junction.index] for junction in due):
            self._read(due)
        if self._next_look_s <= now + 1e-6:
            self._look(traffic)
        if not due:
            return {}
        walkers = [(j.index, *call) for j in due for call in j.calls]
        plans = _plan(
            self._tables,
            self._known,
            self._learned,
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
            if end_s < commit_s + PLAN_INTERVAL_S - 1e-6:
                wait_s = max(end_s + traffic.step_s, PLAN_INTERVAL_S)
            self._next_plan_s[junction.index] = now + wait_s
            timings[junction.index] = Timing([green for green in plan if green[0] >= 0])
        return timings

    def _look(self, traffic: Traffic) -> None:
        self._sightings = with_room(self._sightings, traffic.id, -1)
        seen = self._sightings, self._seen_ids, gather(Vehicles, traffic)
        _learn(self._known, self._learned, *seen, self._costs, traffic.time_s)
        self._seen_ids, self._next_look_s = traffic.id.copy(), traffic.time_s + PLAN_INTERVAL_S

    def _read(self, junctions: Sequence[Junction]) -> None:
        """At the start, and when a signal that was off has been given a program."""
        for junction in junctions:
            self._junctions[junction.index] = junction
        self._stages = [junction.stages for junction in self._junctions]
        self._tables = new_tables(self._junctions, self._settings)
        numbers, seconds = numbering(self._tables), int(self._search.horizon_s) + 2
        stop_lane = np.concatenate([junction.stop_lane for junction in self._junctions])
        self._known = new_neighbours(*numbers, stop_lane, self._ways, seconds)
        self._learned, self._next_look_s = new_learned(*numbers), -np.inf
