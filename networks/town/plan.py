"""The town's fixed-time plan: Webster's cycle and splits, and offsets for a green wave."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.models.webster import optimal_cycle_s

from .streets import LEFT, RIGHT, THROUGH, TURNS, Grid, Link, Place, Route, approaches

YELLOW_S, ALL_RED_S = 3, 1
WALK_CLEARANCE_S = 4
"""The end of a green in which nobody starts to cross. With the intergreen, it clears a crossing."""
MIN_GREEN_S = 12
ARROW_S = 5
"""High Street's protected left turn, for those who found no gap."""
LOST_S = 4
"""For each stage."""
SATURATION_VEH_H = 1700.0
"""Of a lane whose right turns give way to walkers."""
PLATOON_SPEED_M_S = 11.0
"""From one stop line to the next, with the start from a queue."""
LONGEST_CYCLE_S = 120

Flows = Mapping[tuple[Link, int], float]
"""Vehicles per hour, by link and the turn at its end."""


class Split(NamedTuple):
    """The greens of one junction, in the order in which they show."""

    east_west_s: int
    arrow_s: int
    north_south_s: int


@dataclass(frozen=True)
class Plan:
    """One cycle for all signals. An offset is the time at which the east-west green starts."""

    cycle_s: int
    splits: Mapping[Place, Split]
    offsets_s: Mapping[Place, int]

    def green(self, link: Link) -> Floats:
        """For each second of the junction's own cycle, 1 if this link's through lane flows."""
        split, second = self.splits[link.end], np.arange(self.cycle_s)
        if link.is_east_west:
            return (second < split.east_west_s).astype(float)
        end_s = self.cycle_s - YELLOW_S - ALL_RED_S
        return ((end_s - split.north_south_s <= second) & (second < end_s)).astype(float)


def turning_flows(routes: Mapping[Route, float]) -> Flows:
    """From each route's vehicles per hour."""
    flows: dict[tuple[Link, int], float] = defaultdict(float)
    for route, flow_veh_h in routes.items():
        for link, following in itertools.pairwise(route):
            flows[link, (following.heading - link.heading + 1) % 4 - 1] += flow_veh_h
    return flows


def _arrow_s(junction: Place) -> int:
    return ARROW_S if junction.row == 0 else 0


def _fixed_s(junction: Place) -> int:
    """The part of the cycle that the two through greens cannot have."""
    return 2 * LOST_S + (ARROW_S + YELLOW_S if _arrow_s(junction) else 0)


def shortest_cycle_s() -> int:
    """With every green at its minimum."""
    return _fixed_s(Place(0, 0)) + 2 * MIN_GREEN_S


def _flow_ratios(junction: Place, flows: Flows) -> tuple[float, float]:
    """Flow over saturation flow in the fullest lane, east-west and north-south."""
    east, north, west, south = (
        (flows[link, THROUGH] + flows[link, RIGHT]) / SATURATION_VEH_H
        for link in approaches(junction)
    )
    return max(east, west), max(north, south)


def _webster_cycle_s(junction: Place, flows: Flows) -> int:
    cycle_s = optimal_cycle_s(_fixed_s(junction), sum(_flow_ratios(junction, flows)))
    return max(5 * math.ceil(min(cycle_s, LONGEST_CYCLE_S) / 5), shortest_cycle_s())


def _split(junction: Place, flows: Flows, cycle_s: int) -> Split:
    """Both streets get the same degree of saturation."""
    east_west, north_south = _flow_ratios(junction, flows)
    free_s = cycle_s - _fixed_s(junction)
    green_s = round(free_s * east_west / (east_west + north_south))
    green_s = min(max(green_s, MIN_GREEN_S), free_s - MIN_GREEN_S)
    return Split(green_s, _arrow_s(junction), free_s - green_s)


def _delay_by_offset(link: Link, grid: Grid, flows: Flows, plan: Plan) -> Floats:
    """Queueing at the link's end in a cycle, for each lag of that signal behind the one before."""
    leaving = np.zeros(plan.cycle_s)
    for feeder, turn in itertools.product(approaches(link.start), TURNS):
        if feeder.after(turn) == link:
            green = plan.green(feeder)
            leaving += flows[feeder, turn] / 3600 * green / green.mean()
    leaving *= 1 - flows[link, LEFT] / sum(flows[link, turn] for turn in TURNS)
    travel_s = round(grid.length_m(link) / PLATOON_SPEED_M_S)
    lags_s = np.arange(plan.cycle_s)
    served = plan.green(link) * SATURATION_VEH_H / 3600
    queue, delay = np.zeros(plan.cycle_s), np.zeros(plan.cycle_s)
    for second in range(2 * plan.cycle_s):  # the first cycle only builds the queue
        arriving = leaving[(second + lags_s - travel_s) % plan.cycle_s]
        queue = np.maximum(queue + arriving - served[second % plan.cycle_s], 0.0)
        delay += queue * (second >= plan.cycle_s)
    return delay


def _offsets_s(grid: Grid, flows: Flows, plan: Plan) -> dict[Place, int]:
    """The least queueing between signals, by moving one signal at a time from many starts."""
    place = {junction: index for index, junction in enumerate(grid.junctions)}
    inner = [link for link in grid.links if link.start in place and link.end in place]
    if not inner:
        return dict.fromkeys(place, 0)
    delays = np.array([_delay_by_offset(link, grid, flows, plan) for link in inner])
    starts, ends = np.array([(place[link.start], place[link.end]) for link in inner]).T

    def total(offsets_s: Ints) -> Floats:
        lags_s = (offsets_s[..., ends] - offsets_s[..., starts]) % plan.cycle_s
        return np.asarray(delays[np.arange(len(inner)), lags_s].sum(axis=-1))

    # The plan is part of the town, so it must not depend on a run's seed.
    tries = np.random.default_rng(0).integers(plan.cycle_s, size=(40, len(place)))
    for index in list(place.values()) * 8:
        moved = np.repeat(tries[:, None], plan.cycle_s, axis=1)
        moved[:, :, index] = np.arange(plan.cycle_s)
        tries[:, index] = total(moved).round(6).argmin(axis=1)
    best = tries[total(tries).round(6).argmin()]
    return {junction: int(best[i] - best[0]) % plan.cycle_s for junction, i in place.items()}


def timed(grid: Grid, flows: Flows, cycle_s: int | None, green_wave: bool) -> Plan:
    """The plan for these flows. Without a `cycle_s`, the busiest junction sets the cycle."""
    cycle_s = cycle_s or max(_webster_cycle_s(junction, flows) for junction in grid.junctions)
    splits = {junction: _split(junction, flows, cycle_s) for junction in grid.junctions}
    plan = Plan(cycle_s, splits, dict.fromkeys(splits, 0))
    return replace(plan, offsets_s=_offsets_s(grid, flows, plan)) if green_wave else plan
