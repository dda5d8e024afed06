"""A stored network as things to draw, for the map, the replay and the film alike."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats, Ints

_COMPASS = ("east", "north", "west", "south")
_LEAST_SPAN_M = 40.0


def _points(flat: list[float]) -> Floats:
    return np.array(flat, float).reshape(-1, 2)


def _last_direction(points: Floats) -> Floats:
    steps = np.diff(points, axis=0)
    steps = steps[np.hypot(*steps.T) > 0]
    return np.asarray(steps[-1] / np.hypot(*steps[-1])) if len(steps) else np.array([1.0, 0.0])


class Roads:
    """From `Result.geometry`."""

    def __init__(self, geometry: Mapping[str, Any]) -> None:
        self.geometry, self.lanes = geometry, geometry["lanes"]
        self.shapes = [_points(lane["shape"]) for lane in self.lanes]
        self.edges: dict[str, list[int]] = defaultdict(list)
        """The lanes for vehicles, by edge."""
        for number, lane in enumerate(self.lanes):
            if lane["kind"] == "road":
                self.edges[self.edge_of(number)].append(number)

    def edge_of(self, lane: int) -> str:
        """The name of a lane's edge."""
        return str(self.lanes[lane]["name"].rpartition("_")[0])

    @cached_property
    def bounds(self) -> list[float]:
        """The centre's x and y, and the width and height."""
        points = np.concatenate(self.shapes)
        low, high = points.min(axis=0), points.max(axis=0)
        return [*((low + high) / 2).tolist(), *np.maximum(high - low, _LEAST_SPAN_M).tolist()]

    @property
    def close_up(self) -> list[float]:
        """The same for the part that the network suggests watching, or for all of it."""
        view, (x_m, y_m, width_m, height_m) = self.geometry["view"], self.bounds
        if not view or view["width_m"] >= width_m:
            return [x_m, y_m, width_m, height_m]
        return [view["x_m"], view["y_m"], view["width_m"], min(height_m, 0.7 * view["width_m"])]

    def heading(self, edge: str) -> str:
        """Such as "eastbound", at the edge's end; empty for an edge with no lane for vehicles."""
        if not (lanes := self.edges.get(edge)):
            return ""
        x, y = _last_direction(self.shapes[lanes[0]])
        return _COMPASS[round(2 * np.arctan2(y, x) / np.pi) % 4] + "bound"

    def centre_of(self, edges: list[str]) -> list[float]:
        """Amid the ends of these edges."""
        ends = [self.shapes[self.edges[edge][-1]][-1] for edge in edges if edge in self.edges]
        return list(np.mean(ends, axis=0).round(2).tolist()) if ends else []

    def centres(self, approaches: pd.DataFrame) -> dict[str, list[float]]:
        """Of the signals of a table of approaches."""
        edges = approaches.groupby("name", sort=False)["approach"].unique()
        return {name: at for name, own in edges.items() if (at := self.centre_of(list(own)))}

    @cached_property
    def heads(self) -> list[list[float]]:
        """A movement and the ends of its bar: its part of a stop line, or along a crossing."""
        of_lane = defaultdict(list)
        for movement, lanes in enumerate(self.geometry["movements"]):
            for lane in lanes:
                of_lane[lane].append(movement)
        heads = []
        for lane, movements in of_lane.items():
            shape, is_crossing = self.shapes[lane], self.lanes[lane]["kind"] == "crossing"
            x, y = _last_direction(shape)
            across = np.array([-y, x]) * self.side * self.lanes[lane]["width_m"] / 2
            ends = (
                (shape[0], shape[-1]) if is_crossing else (shape[-1] - across, shape[-1] + across)
            )
            cuts = np.linspace(ends[0], ends[1], len(movements) + 1).round(2)
            heads += [
                [movement, is_crossing, *cuts[i : i + 2].ravel().tolist()]
                for i, movement in enumerate(movements)
            ]
        return heads

    def links(self) -> list[dict[str, Any]]:
        """Each edge as one line, along its middle lane."""
        return [
            {
                "name": f"{street} ({edge})" if street else edge,
                "street": street,
                "lane": lanes[len(lanes) // 2],
                "lanes": len(lanes),
            }
            for edge, lanes in self.edges.items()
            for street in [self.lanes[lanes[0]]["street"]]
        ]

    @cached_property
    def side(self) -> int:
        """1 where traffic keeps right, and -1 where most two-way streets show it keeping left."""
        by_nodes = {tuple(self.lanes[own[0]]["nodes"]): own[0] for own in self.edges.values()}
        votes = 0.0
        for nodes, lane in by_nodes.items():
            if (opposite := by_nodes.get(nodes[::-1], lane)) != lane:
                x, y = _last_direction(self.shapes[lane])
                votes += np.sign((self.shapes[lane][-1] - self.shapes[opposite][0]) @ [y, -x])
        return -1 if votes < 0 else 1

    @cached_property
    def _laid_out(self) -> tuple[Floats, Floats, Floats, Floats]:
        """All lanes end to end: their points, how far along each is, and where each lane is."""
        along = [np.cumsum([0.0, *np.hypot(*np.diff(s, axis=0).T)]) for s in self.shapes]
        spans = np.array([each[-1] for each in along])
        starts = np.cumsum(spans + 1) - spans - 1
        marks = np.concatenate([start + each for start, each in zip(starts, along, strict=True)])
        return np.concatenate(self.shapes), marks, starts, spans

    def place(self, lanes: Ints, along_m: Floats) -> Floats:
        """Points at these lane positions. A lane's length need not be that of its shape."""
        points, marks, starts, spans = self._laid_out
        lengths_m = np.array([lane["length_m"] for lane in self.lanes])
        at = starts[lanes] + spans[lanes] * np.clip(along_m / lengths_m[lanes], 0, 1)
        return np.stack([np.interp(at, marks, axis) for axis in points.T], axis=1)

    def for_page(self) -> dict[str, Any]:
        """A `Roads` of script/types.d.ts."""
        kept = ("kind", "length_m", "width_m", "shape")
        return {
            "lanes": [{key: lane[key] for key in kept} for lane in self.lanes],
            "nodes": self.geometry["nodes"],
            "heads": self.heads,
            "bounds": self.bounds,
            "closeUp": self.close_up,
        }
