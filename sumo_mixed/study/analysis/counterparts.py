"""Which of one scenario's signals and edges are which of another's."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.experiment.axes import SCENARIO

_SAME_ROAD_M, _BEFORE_END_M, _SPACING_M = 12.0, 6.0, 3.0
_HEADING_WEIGHT_M = 20.0
"""So the two ways of one street are far apart."""


def _marks(shape: list[float]) -> Floats:
    """Points along a lane, from near its end backwards, each with its heading."""
    points = np.array(shape, float).reshape(-1, 2)
    along_m = np.cumsum([0.0, *np.hypot(*np.diff(points, axis=0).T)])
    at_m = np.arange(along_m[-1] - min(_BEFORE_END_M, along_m[-1] / 2), -1e-9, -_SPACING_M)
    here, ahead = (np.stack([np.interp(at_m + k, along_m, x) for x in points.T], 1) for k in (0, 1))
    lengths = np.hypot(*(ahead - here).T)[:, None].clip(1e-9)
    return np.hstack([here, _HEADING_WEIGHT_M * (ahead - here) / lengths])


def _edge_marks(geometry: Mapping[str, Any]) -> dict[str, Floats]:
    """Of each edge's innermost lane, which a new lane at the kerb does not move."""
    roads = (lane for lane in geometry.get("lanes", ()) if lane["kind"] == "road")
    shapes = {road_of(lane["name"]): lane["shape"] for lane in roads}
    return {edge: _marks(shape) for edge, shape in shapes.items()}


class Counterparts:
    """With one scenario, or in a retiming, everything is its own counterpart."""

    def __init__(self, result: ResultTables) -> None:
        self._result, known = result, result.manifest["by_scenario"]
        has_axis = SCENARIO in result.manifest["keys"]
        self.facts = {name: own for name, own in known.items() if has_axis and "signals" in own}
        self.edges = functools.cache(self._edges)

    def shift_m(self, run: str) -> list[float]:
        """What puts this run's coordinates on the first scenario's."""
        if not self.facts:
            return [0.0, 0.0]
        scenario = select(self._result.runs, {"run": run})[SCENARIO].iloc[0]
        return list(self.facts[scenario]["shift_m"])

    def geometry(self, run: str) -> dict[str, Any]:
        """On the first scenario's coordinates."""
        geometry, shift_m = self._result.geometry(run), self.shift_m(run)

        def moved(flat: list[float]) -> list[float]:
            return list((np.reshape(flat, (-1, 2)) + shift_m).round(2).ravel().tolist())

        if geometry and any(shift_m):
            geometry["lanes"] = [
                each | {"shape": moved(each["shape"])} for each in geometry["lanes"]
            ]
            geometry |= {"nodes": list(map(moved, geometry["nodes"])), "view": {}}
        return geometry

    def _marks_of(self, scenario: str) -> dict[str, Floats]:
        runs = select(self._result.runs, {SCENARIO: scenario, "status": "ok"})["run"]
        return _edge_marks(next(filter(None, map(self.geometry, runs)), {}))

    def _edges(self, scenario: str, other: str) -> dict[str, str]:
        """By the place of each edge's end, since a new bay splits an edge; or else by its id."""
        from scipy.spatial import KDTree

        ours, theirs = self._marks_of(scenario), self._marks_of(other)
        found = {edge: edge for edge in ours if edge in theirs}
        if scenario == other or not (ours and theirs):
            return found
        owners = [edge for edge, marks in theirs.items() for _ in marks]
        tree = KDTree(np.concatenate(list(theirs.values())))
        apart_m, nearest = tree.query([marks[0] for marks in ours.values()])
        for edge, distance_m, at in zip(ours, apart_m, nearest, strict=True):
            own_m = np.linalg.norm(theirs[edge][0] - ours[edge][0]) if edge in theirs else np.inf
            if distance_m <= _SAME_ROAD_M < own_m:
                found[edge] = owners[at]
        return found

    def renamed(self, table: pd.DataFrame) -> pd.DataFrame:
        """With the first scenario's `name` for each signal that it has too."""
        if not self.facts or "name" not in table or table.empty:
            return table
        both = zip(table[SCENARIO], table["name"], strict=True)
        return table.assign(name=[self.facts[k]["signals"].get(name, name) for k, name in both])

    def first_edges(self, table: pd.DataFrame, column: str) -> pd.Series:
        """The first scenario's edge for each row. One that it lacks is like no other."""
        if not self.facts:
            return table[column]
        first, both = next(iter(self.facts)), zip(table[SCENARIO], table[column], strict=True)
        edges = [self.edges(k, first).get(edge, f"{edge} in {k}") for k, edge in both]
        return pd.Series(edges, table.index, dtype="str")
