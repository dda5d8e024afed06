"""A race gives the best candidates more seeds in each heat, and drops the poorer half."""

from typing import NamedTuple

HEATS = 3


class Heat(NamedTuple):
    """So many of the best, each brought up to so many seeds."""

    size: int
    seeds: int
    runs: int


def plan_heats(starters: int, least_finalists: int, runs: int) -> list[Heat]:
    """They take at most these runs. Each starter has had one seed already."""
    heats, size, seeds = list[Heat](), starters, 1
    for left in range(HEATS, 0, -1):
        more = max(runs - sum(heat.runs for heat in heats), 0) // left // size
        heats.append(Heat(size, seeds := seeds + more, more * size))
        size = min(max(-(-size // 2), least_finalists), size)
    return heats
