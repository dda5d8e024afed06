"""Follows an approach's lanes back from the stop line, to find the room that its queues have."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sumo_mixed.simulation.lanes import Lanes


class Trace(NamedTuple):
    """Of the lanes at one stop line. Distances are from that line."""

    length_m: float
    """To the signal before, or to where the road begins."""
    steps: list[tuple[float, dict[int, int]]]
    """At the start of each edge: the lane that leads to each of those at the line."""

    def joins(self, lane: int, others: Collection[int]) -> tuple[float, int]:
        """Where this lane first comes out of the same one as any of these, and which that is."""
        shared = ((m, at[lane]) for m, at in self.steps if at[lane] in map(at.get, others))
        return next(shared, (self.length_m, lane))


class Upstream:
    """`signalled` are the nodes with a signal."""

    def __init__(self, lanes: Lanes, signalled: Collection[int]) -> None:
        self._lanes, self._signalled = lanes, signalled
        self._feeders: dict[int, list[int]] = defaultdict(list)
        for lane in (k for k, is_inside in enumerate(lanes.is_internal[:-1]) if not is_inside):
            for onto in lanes.onto[lane]:
                if (lane, onto) not in lanes.turnarounds and not lanes.is_internal[onto]:
                    self._feeders[onto].append(lane)

    def trace(self, own: Sequence[int]) -> Trace:
        """By the widest road at each junction. A lane that none leads to is fed by the nearest."""
        lanes, at, steps = (
            self._lanes,
            {lane: lane for lane in own},
            list[tuple[float, dict[int, int]]](),
        )
        length_m, seen = 0.0, set[int]()
        while (road := lanes.road[first := min(at.values())]) not in seen:
            seen.add(road)
            length_m += lanes.length_m[first]
            roads = Counter(lanes.road[k] for lane in set(at.values()) for k in self._feeders[lane])
            if not roads or lanes.from_node[first] in self._signalled:
                break
            ((main, _),) = roads.most_common(1)
            fed = {
                lane: feeders[0]
                for lane in at.values()
                if (feeders := [k for k in self._feeders[lane] if lanes.road[k] == main])
            }
            at = {
                k: fed[min((abs(each - lane), each) for each in fed)[1]] for k, lane in at.items()
            }
            steps.append((length_m, at))
        return Trace(length_m, steps)
