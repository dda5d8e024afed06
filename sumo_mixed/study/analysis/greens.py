"""What the signals showed in a run: their greens, and the green bands along a route."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.signals.states import GO
from sumo_mixed.study.analysis.result import ResultTables

_GRID_S, _NEAR_LINE_M = 0.25, 50.0


def greens(signals: pd.DataFrame) -> pd.DataFrame:
    """The whole greens in a run's signal table, with their `green_s`."""
    table = signals.assign(green_s=-signals.groupby("junction")["time_s"].diff(-1))
    is_first = table.groupby("junction").cumcount() == 0
    return table[(table["stage"] >= 0) & table["green_s"].notna() & ~is_first]


class Lights:
    """What each movement showed in one run."""

    def __init__(self, result: ResultTables, run: str) -> None:
        self._signals = result.signals(run)
        self._first = result.junctions(run)["first_movement"].to_numpy(int)

    def junction_of(self, movement: int) -> int:
        """The signal that the movement belongs to."""
        return int(np.searchsorted(self._first, movement, "right")) - 1

    def of(self, movement: int) -> pd.Series:
        """SUMO's letter from each change of its signal on, by time."""
        junction = self.junction_of(movement)
        changes = self._signals[self._signals["junction"] == junction].set_index("time_s")
        return changes["state"].str[movement - self._first[junction]]

    def are_alike(self, movement: int, other: int) -> bool:
        """Whether one bar of colours is true of both."""
        return bool(self.of(movement).str.lower().equals(self.of(other).str.lower()))


class Route(NamedTuple):
    """Signals in the order passed."""

    junctions: list[int]
    movements: list[int]
    places_m: Floats
    free_s: Floats
    """The time from the first stop line to each, with no delay."""

    def link(self, first: int) -> "Route":
        """From one signal to the next."""
        both = slice(first, first + 2)
        free_s = self.free_s[both] - self.free_s[first]
        return Route(self.junctions[both], self.movements[both], self.places_m[both], free_s)


def lines_passed(trajectories: pd.DataFrame) -> pd.DataFrame:
    """A row for each vehicle and signal, in the order of its way."""
    near = trajectories[trajectories["movement"] >= 0].drop_duplicates(
        ["id", "junction"], keep="last"
    )
    near = near[near["stop_distance_m"] < _NEAR_LINE_M].sort_values(["id", "time_s"])
    free_s = near["time_s"] - near["time_lost_s"] + near["stop_distance_m"] / 10
    return near.assign(line_m=near["position_m"] + near["stop_distance_m"], free_s=free_s)


def _legs(lines: pd.DataFrame, start: int, end: int) -> pd.DataFrame:
    """By vehicle, of those that pass one signal and later the other."""
    before, after = (lines[lines["junction"] == each].set_index("id") for each in (start, end))
    legs = before.join(after.add_suffix("_after"), how="inner")
    return legs[legs["time_s_after"] > legs["time_s"]]


def _route(lines: pd.DataFrame, junctions: Sequence[int]) -> Route | None:
    """Nobody need drive all of it. Each signal has the movement of those who stay on it longest."""
    legs = [_legs(lines, *ends) for ends in pairwise(junctions)]
    if any(each.empty for each in legs):
        return None
    stays = pd.concat([lines["id"][:0], *(each.index.to_series() for each in legs)]).value_counts()
    weights = lines["id"].map(stays).fillna(0.0) ** 2 + 1e-6
    by_movement = weights.groupby([lines["junction"], lines["movement"]]).sum()
    spans = (
        [0.0, *((k[f"{name}_after"] - k[name]).median() for k in legs)]
        for name in ("line_m", "free_s")
    )
    movements = [int(by_movement[junction].idxmax()) for junction in junctions]
    return Route(list(junctions), movements, *map(np.cumsum, spans))


def busiest_routes(trajectories: pd.DataFrame, corridor: Sequence[int] = ()) -> list[Route]:
    """Along these signals, or the row with the most traffic, in each direction that has any."""
    lines = lines_passed(trajectories)
    counts = lines.groupby("id")["junction"].agg(tuple).value_counts(sort=False)
    if counts.empty:
        return []
    best = tuple(corridor) or max(counts.index, key=lambda k: (counts[k] * (len(k) - 1), counts[k]))
    return [route for way in dict.fromkeys([best, best[::-1]]) if (route := _route(lines, way))]


def bands_s(result: ResultTables, run: str, route: Route) -> Floats:
    """A row for each spell in which one can leave the first line and meet only green."""
    signals, lights = result.signals(run), Lights(result, run)
    times_s = np.arange(signals["time_s"].min(), signals["time_s"].max(), _GRID_S)
    is_open = np.ones(len(times_s), bool)
    for movement, free_s in zip(route.movements, route.free_s, strict=True):
        letters = lights.of(movement)
        is_green = letters.isin(list(GO)).to_numpy()
        is_open &= is_green[np.searchsorted(letters.index, times_s + free_s, "right") - 1]
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    return np.asarray(signals["time_s"].min() + _GRID_S * edges.reshape(-1, 2))
