"""The junctions' stages and lanes as padded arrays, and the `Rules` that a search takes of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import jitable
from sumo_mixed.junction import Junction

from .prediction import STANDING
from .queues import Records, Rules
from .settings import JointSettings

PLAN_INTERVAL_S = 1.0
_SIZES = ("stages", "movements", "lanes", "first_movement", "first_lane", "keeps_order")
_CHANGE = np.dtype([("before", int), ("stage", int), ("due_s", float), ("start_s", float)])
"""The latest change: when its green was first due, and when that began."""
_HOLD_MEMORY = 5


class Tables(NamedTuple):
    """A row for each junction."""

    size: Records
    stretch: Floats
    """At `[junction, stage, movement]`, the factor on its lane's headway; infinite at red."""
    change_s: Floats
    may_follow: Bools
    min_green_s: Floats
    max_green_s: Floats
    lane_of: Ints
    standing: Records
    changing: Records
    hold_s: Floats
    """By stage: for how long the engine has lately held the red after it, for turners."""


def new_tables(junctions: Sequence[Junction], settings: JointSettings) -> Tables:
    """With no hold learned yet."""
    count, most_stages = len(junctions), max(len(junction.stages) for junction in junctions)
    most_movements = max(len(junction.stop_lane) for junction in junctions)
    tables = Tables(
        np.zeros(count, [(name, int) for name in _SIZES]),
        np.full((count, most_stages, most_movements), np.inf),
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
        firsts = junction.first_movement, tables.size["lanes"].sum()
        tables.size[row] = stages, movements, len(lanes), *firsts, junction.keeps_order
        tables.lane_of[row, :movements] = lane_of
        tables.change_s[row, :stages, :stages] = junction.change_s
        tables.may_follow[row, :stages, :stages] = junction.may_follow
        for index, stage in enumerate(junction.stages):
            yielding = np.where(stage.serves, settings.permissive_factor, np.inf)
            tables.stretch[row, index, :movements] = np.where(stage.protects, 1.0, yielding)
            tables.min_green_s[row, index] = max(stage.min_green_s, PLAN_INTERVAL_S)
            tables.max_green_s[row, index] = stage.max_green_s
    return tables


def numbering(tables: Tables) -> tuple[Ints, Ints]:
    """For each movement of the network, its junction and its lane, counted across the network."""
    size = tables.size
    rows = zip(tables.lane_of, size["movements"], size["first_lane"], strict=True)
    lane_of = np.concatenate([row[:count] + first for row, count, first in rows])
    return np.arange(len(size)).repeat(size["movements"]), lane_of


@jitable
def learn_holds(tables: Tables, row: int, stage: int, start_s: float) -> None:
    """From when this stage's green has begun, or will."""
    last, hold_s = tables.changing[row], tables.hold_s[row]
    if last["stage"] != stage:
        if last["before"] != last["stage"]:
            held_s = last["start_s"] - last["due_s"]
            hold_s[last["before"]] += (held_s - hold_s[last["before"]]) / _HOLD_MEMORY
        last["before"], last["stage"], last["due_s"] = last["stage"], stage, start_s
    last["start_s"] = start_s


@jitable
def rules_of(
    tables: Tables, row: int, turn_shares: Floats, lanes: Records, horizon_s: float
) -> Rules:
    """A lane's flow is of the turns that a stage serves, and none where most would block it."""
    size = tables.size[row]
    headway_s = np.full((size["stages"], size["movements"]), np.inf)
    flow_veh_s = np.zeros((size["stages"], len(lanes)))
    for stage in range(size["stages"]):
        served, mean_s = np.zeros(len(lanes)), np.zeros(len(lanes))
        for movement, share in enumerate(turn_shares):
            lane, stretch = tables.lane_of[row, movement], tables.stretch[row, stage, movement]
            if stretch < np.inf:
                headway_s[stage, movement] = stretch * lanes[lane]["headway_s"]
                served[lane] += share
                mean_s[lane] += share * headway_s[stage, movement]
        for lane in range(len(lanes)):
            if served[lane] >= 0.5:
                flow_veh_s[stage, lane] = served[lane] ** 2 / mean_s[lane]
    return Rules(
        headway_s,
        flow_veh_s,
        tables.change_s[row] + tables.hold_s[row].reshape(-1, 1),
        tables.may_follow[row],
        tables.min_green_s[row, : size["stages"]],
        tables.max_green_s[row],
        horizon_s,
        size["keeps_order"] > 0,
    )
