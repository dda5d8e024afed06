"""What an engineer calls the ways across a stop line: by direction and turn, as in NBL."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import permutations

from sumo_mixed.formats.counts import BEARINGS
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.stop_lines import StopLines
from sumo_mixed.simulation.sumo.connection import Sumo

DIRECTION = "direction"
"""An edge's parameter, such as NB, which beats its bearing."""
TURN_WORDS = {"U": "U-turn", "L": "left", "T": "through", "R": "right"}
_TURN_OF_SUMOS = {"s": "T", "t": "U", "l": "L", "r": "R"}
_MAIN = ("NB", "EB", "SB", "WB")
_MOST_OFF_DEG = 65.0


def _bearing(shape: Sequence[tuple[float, float]]) -> float:
    """Over the last 10 m or more."""
    x, y = shape[-1][:2]
    far = (point for point in shape[::-1] if math.dist(point[:2], (x, y)) >= 10)
    start = next(far, shape[0])
    return math.degrees(math.atan2(x - start[0], y - start[1]))


def _off_deg(bearing: float, direction: str) -> float:
    return abs((bearing - BEARINGS[direction] + 180) % 360 - 180)


def compass_directions(bearings: Sequence[float]) -> list[str]:
    """For one node's approaches: each a main direction of its own, or else the nearest of eight."""
    options = [list(each) for each in permutations(_MAIN, len(bearings))]
    best = min(options, key=lambda each: sum(map(_off_deg, bearings, each)), default=[])
    if best and max(map(_off_deg, bearings, best)) <= _MOST_OFF_DEG:
        return best
    return [min(BEARINGS, key=lambda each: _off_deg(bearing, each)) for bearing in bearings]


def main_turns(turns: Iterable[str]) -> str:
    """From left to right. A U-turn counts only where there is nothing else."""
    found = set(turns)
    return "".join(each for each in "LTR" if each in found) or "U" * bool(found)


class Turns:
    """`direction` is by approach, and `turn` by way."""

    def __init__(self, sumo: Sumo, lanes: Lanes, lines: StopLines) -> None:
        self.turn: list[str] = []
        by_node = defaultdict[int, dict[int, float]](dict)
        for way in lines.ways:
            lane, end = lanes.names[way.lane], lanes.names[way.exit_lane]
            letter = next(link[6] for link in sumo.lane.getLinks(lane) if link[0] == end)
            self.turn.append(_TURN_OF_SUMOS.get(letter.lower(), "T"))
            if way.is_motor_lane:
                node = lines.approaches[way.approach].node
                by_node[node][way.approach] = _bearing(sumo.lane.getShape(lane))
        self.direction = [""] * len(lines.approaches)
        for bearings in by_node.values():
            for approach, own in zip(
                bearings, compass_directions([*bearings.values()]), strict=True
            ):
                stated = sumo.edge.getParameter(lines.approaches[approach].edge, DIRECTION)
                self.direction[approach] = stated or own
