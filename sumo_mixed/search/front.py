"""Pareto fronts of two objectives, both minimised. A point is a row, such as of time and fuel."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints

PLANS = ("fastest", "knee", "thriftiest")
AIMS = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 0.0], [0.3, 0.7]])
"""Weights of time and fuel, taken by turns. Fuel varies less, so the balanced aim leans to it."""
REFERENCE = 1.1
"""The hypervolume's corner, where a front's best is 0 and its worst is 1 in each objective."""


def pareto_front(points: Floats) -> Ints:
    """The rows that no other dominates, fastest first. Of equal points the first is kept."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    fuel = points[order, 1]
    least_so_far = np.concatenate([[np.inf], np.minimum.accumulate(fuel)[:-1]])
    rows: Ints = order[fuel < least_so_far]
    return rows


def _scaled(points: Floats, front: Floats) -> Floats:
    best, span = front.min(axis=0), np.ptp(front, axis=0)
    scaled: Floats = (points - best) / np.where(span > 0, span, 1.0)
    return scaled


def named_plans(front: Floats) -> dict[str, int]:
    """The rows of `PLANS` in a sorted front. The knee lies farthest below its chord."""
    knee = int(_scaled(front, front).sum(axis=1).argmin())
    return dict(zip(PLANS, (0, knee, len(front) - 1), strict=True))


def hypervolume_share(points: Floats, best_front: Floats) -> float:
    """The area that `points` dominate, as a share of the area that `best_front` does."""

    def area(rows: Floats) -> float:
        scaled = np.minimum(_scaled(rows[pareto_front(rows)], best_front), REFERENCE)
        return float(np.diff(scaled[:, 0], append=REFERENCE) @ (REFERENCE - scaled[:, 1]))

    return area(points) / area(best_front)


def best_first(points: Floats) -> Ints:
    """The rows, taking by turns the best that is left for each of `AIMS`."""
    shares = points / np.maximum(np.abs(points.min(axis=0)), 1e-9)
    orders = [iter(np.lexsort((shares.sum(axis=1), shares @ aim)).tolist()) for aim in AIMS]
    taken: dict[int, None] = {}
    for turn in range(len(points)):
        taken[next(row for row in orders[turn % len(AIMS)] if row not in taken)] = None
    return np.array(list(taken))
