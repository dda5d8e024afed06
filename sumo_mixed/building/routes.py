"""Finds routes and their flows that explain the counts.

Of all flows that fit, it takes those of the greatest entropy, after Van Zuylen and Willumsen, "The
Most Likely Trip Matrix Estimated from Traffic Counts". Each route has a small prior, so that few
and long trips are preferred. One that starts or ends inside the network has a far smaller one.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.building.counted import Count
from sumo_mixed.building.xml import Net, roads, turns

_LOG_PRIOR, _LOG_PRIOR_INSIDE, _LOG_PRIOR_PER_DETOUR_S = -6.0, -20.0, -0.05
_LOG_PRIOR_OF_TURN = {"s": 0.0, "r": -3.0, "l": -4.0}
"""Where nothing is counted, most traffic goes straight on."""
_ERROR = 0.05
"""With these priors, a count may be off by a GEH of about 1 before a source is added."""
_TURN_S = 5.0
_MOST_ROUTES, _INSIDE_ENDS, _LEAST_VEH_H = 60_000, 2, 0.2
Path = tuple[int, ...]


class Route(NamedTuple):
    edges: tuple[str, ...]
    flow_veh_h: float
    starts_inside: bool
    ends_inside: bool
    first_count: Count


class _Graph:
    """Its vertices are the network's edges."""

    def __init__(self, net: Net, counts: Sequence[Count]) -> None:
        from scipy.sparse import csgraph, csr_array

        self.edges = edges = roads(net)
        self.number = number = {edge: k for k, edge in enumerate(edges)}
        self._log_priors: dict[tuple[int, int], float] = {}
        arcs, feeders = {}, dict[int, list[int]]()
        for edge in edges:
            for onward, links in turns(edge).items():
                if (turn := links[0].getDirection().lower()) != "t":  # only where one is counted
                    drive_s = onward.getLength() / onward.getSpeed()
                    arcs[number[edge], number[onward]] = drive_s + _TURN_S * (turn != "s")
                    self._log_priors[number[edge], number[onward]] = _LOG_PRIOR_OF_TURN.get(turn, 0)
                    feeders.setdefault(number[onward], []).append(number[edge])
        self.entries = set(range(len(edges))) - feeders.keys()
        self.exits = set(range(len(edges))) - {k for each in feeders.values() for k in each}
        self.counted = [tuple(number[net.getEdge(k)] for k in each.way) for each in counts]
        self._log_priors |= {arc: 0.0 for way in self.counted for arc in pairwise(way)}
        # A source lies before the turn bays, where its vehicles can still choose a lane.
        self.sources, ends = set[int](), {way[-1] for way in self.counted if len(way) > 1}
        for edge_number in {way[0] for way in self.counted}:
            for _ in range(3):
                if len(before := feeders.get(edge_number, [])) == 1 and edge_number not in ends:
                    edge_number = before[0] if len(turns(edges[before[0]])) == 1 else edge_number
            self.sources.add(edge_number)
        self.sinks = {way[-1] for way in self.counted}
        self._roots = sorted(self.entries | self.sources | self.sinks)
        self._row = {root: row for row, root in enumerate(self._roots)}
        ends_of = np.array(list(arcs), np.int32).reshape(-1, 2).T
        matrix = csr_array((list(arcs.values()), tuple(ends_of)), (len(edges),) * 2)
        self._arcs = arcs
        self._times_s, self._before = csgraph.dijkstra(matrix, True, self._roots, True)

    def time_s(self, root: int, edge: int) -> float:
        return float(self._times_s[self._row[root], edge])

    def path(self, root: int, edge: int) -> Path:
        back, before = [edge], self._before[self._row[root]]
        while back[-1] != root:
            back.append(int(before[back[-1]]))
        return tuple(reversed(back))

    def log_prior(self, path: Path) -> float:
        """For its turns and its detour."""
        own_s = sum(self._arcs.get(arc, _TURN_S) for arc in pairwise(path))
        detour_s = max(float(own_s - self.time_s(path[0], path[-1])), 0.0)
        turning = sum(self._log_priors[arc] for arc in pairwise(path))
        return turning + _LOG_PRIOR_PER_DETOUR_S * detour_s

    def _nearest(self, times_s: dict[int, float], count: int) -> list[int]:
        return sorted((k for k in times_s if times_s[k] < np.inf), key=lambda k: (times_s[k], k))[
            :count
        ]

    def candidates(self) -> Iterator[Path]:
        """The quickest between all ends of the network, and some through each count."""
        if len(self.entries) * len(self.exits) < _MOST_ROUTES:
            pairs = product(sorted(self.entries), sorted(self.exits))
            yield from (self.path(*pair) for pair in pairs if self.time_s(*pair) < np.inf)
        many = max(int(math.sqrt(_MOST_ROUTES / len(self.counted))) - _INSIDE_ENDS, 2)
        for way in self.counted:
            starts, ends = list[int](), list[int]()
            for origins, destinations, most in (
                (self.entries, self.exits, many),
                (self.sources - self.entries, self.sinks - self.exits, _INSIDE_ENDS),
            ):
                starts += self._nearest({k: self.time_s(k, way[0]) for k in origins}, most)
                ends += self._nearest({k: self.time_s(way[-1], k) for k in destinations}, most)
            heads = [self.path(start, way[0])[:-1] for start in starts]
            for head, tail in product(heads, [self.path(way[-1], end)[1:] for end in ends]):
                if len(set(path := head + way + tail)) == len(path):
                    yield path


def _most_likely(uses: Any, log_priors: Floats, observed: Floats) -> Floats:
    """By Newton's method on the dual, which has one unknown for each count."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    slack, weights = _ERROR * np.sqrt(np.maximum(observed, 1.0)), np.zeros(len(observed))

    def dual(at: Floats) -> tuple[float, Floats]:
        flows = np.exp(np.minimum(log_priors + uses.T @ at, 50.0))
        return float(flows.sum() - at @ observed + at @ (slack * at) / 2), flows

    value, flows = dual(weights)
    for _ in range(300):
        slope = uses @ flows - observed + slack * weights
        if np.abs(slope).max() < 0.01:
            break
        step = -spsolve(((uses * flows) @ uses.T + sparse.diags_array(slack)).tocsc(), slope)
        while (trial := dual(weights + step))[0] > value + 1e-4 * slope @ step:
            step /= 2
        weights, (value, flows) = weights + step, trial
    return flows


def fit_routes(net: Net, counts: Sequence[Count]) -> list[Route]:
    """Only traffic that passes a count is made."""
    from scipy.sparse import csr_array

    graph, starting = _Graph(net, counts), dict[int, list[tuple[int, Path]]]()
    for number, way in enumerate(graph.counted):
        starting.setdefault(way[0], []).append((number, way))
    paths, firsts, cells = list[Path](), list[int](), list[tuple[int, int]]()
    for path in dict.fromkeys(graph.candidates()):
        passed = [
            number
            for at, edge in enumerate(path)
            for number, way in starting.get(edge, ())
            if path[at : at + len(way)] == way
        ]
        cells += [(number, len(paths)) for number in passed]
        paths += [path] * bool(passed)
        firsts += passed[:1]
    uses = csr_array((np.ones(len(cells)), tuple(np.array(cells).T)), (len(counts), len(paths)))
    inside = np.array([(k[0] not in graph.entries, k[-1] not in graph.exits) for k in paths])
    log_priors = _LOG_PRIOR + _LOG_PRIOR_INSIDE * inside.sum(axis=1)
    log_priors += list(map(graph.log_prior, paths))
    observed = np.array([each.flow_veh_h for each in counts])
    kept = np.flatnonzero(_most_likely(uses, log_priors, observed) >= _LEAST_VEH_H)
    flows = _most_likely(uses[:, kept], log_priors[kept], observed)
    names = [edge.getID() for edge in graph.edges]
    return [
        Route(
            tuple(names[k] for k in paths[number]),
            float(flow),
            bool(inside[number, 0]),
            bool(inside[number, 1]),
            counts[firsts[number]],
        )
        for number, flow in zip(kept, flows, strict=True)
    ]
