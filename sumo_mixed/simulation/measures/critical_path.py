"""The Highway Capacity Manual's critical V/C of a signal, from the states that it showed.

The critical path is the set of lane groups that never have green together and whose flow ratios
have the highest sum Y. Their greens add up to the cycle C less its lost time L, so the manual's
Y C / (C - L) is Y over the sum of their shares of green.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_LEAST_RATIO = 1e-6
"""A lane group with no traffic still has its place on the path, so its green is not lost time."""


class Part(NamedTuple):
    """A lane group's protected green, or its permitted one."""

    group: int
    states: int
    """A bit for each state that shows it."""
    green_share: float
    flow_ratio: float


def _parts(shares: Mapping[str, float], groups: Sequence[tuple[int, float]]) -> list[Part]:
    parts = []
    for group, (letter, ratio) in enumerate(groups):
        shown = [state[letter : letter + 1] if letter >= 0 else "" for state in shares]
        # A turn that only ever gives way, as at an island, is not the signal's.
        stands = any(own in "rs" and "G" in state for own, state in zip(shown, shares, strict=True))
        for kind in "Gg" if stands else "":
            share = sum(
                each for own, each in zip(shown, shares.values(), strict=True) if own == kind
            )
            if states := sum(1 << at for at, own in enumerate(shown) if own == kind):
                parts.append(Part(group, states, share, max(ratio, _LEAST_RATIO) * share))
    return parts


def critical_path(
    shares: Mapping[str, float], groups: Sequence[tuple[int, float]]
) -> tuple[float, set[int]]:
    """The critical V/C, and the places of the critical lane groups.

    `shares` has each state's share of the time, and `groups` each one's letter and its V/C.
    """
    busiest = {k.states: k for k in sorted(_parts(shares, groups), key=lambda k: k.flow_ratio)}
    parts = list(busiest.values())

    @functools.cache
    def best(first: int, taken: int) -> tuple[float, tuple[Part, ...]]:
        if first == len(parts):
            return 0.0, ()
        without, part = best(first + 1, taken), parts[first]
        if taken & part.states:
            return without
        ratios, path = best(first + 1, taken | part.states)
        return max(without, (ratios + part.flow_ratio, (part, *path)))

    ratios, path = best(0, 0)
    if not path:
        return math.nan, set()
    return ratios / sum(part.green_share for part in path), {part.group for part in path}
