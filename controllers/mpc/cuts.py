"""Chooses the binaries of (24c).

Nobody overtakes, so the vehicles that pass before a red are the first few. One number for each red,
its cut, therefore stands for all of the paper's binaries.
"""

from collections.abc import Iterator
from itertools import pairwise, product

from .problem import Plan, Problem
from .program import Cuts, Program

TOUCHING_M = 0.05


def _is_ordered(cuts: Cuts) -> bool:
    return all(earlier <= later for earlier, later in pairwise(cuts))


def _ranges(problem: Problem) -> list[range]:
    """Whoever must pass before one red has passed before the next."""
    ranges: list[range] = []
    for red in range(len(problem.reds)):
        own, before = problem.cut_range(red), ranges[-1] if ranges else range(1)
        ranges.append(range(max(own.start, before.start), max(own.stop, before.stop)))
    return ranges


def try_every_cut(problem: Problem) -> Plan | None:
    """The global optimum, or None if any of its programs fails."""
    ranges = _ranges(problem)
    program, best = Program(problem, ranges), None
    for cuts in filter(_is_ordered, product(*ranges)):
        plan = program.solve(cuts)
        if plan is None:
            return None
        if best is None or plan.cost < best.cost:
            best = plan
    return best


def _neighbours(problem: Problem, cuts: Cuts, plan: Plan, ranges: list[range]) -> Iterator[Cuts]:
    """The cuts one vehicle away that could be better.

    A vehicle whose signal row has room to spare already does what it would if it had no such row,
    so moving it to the other side cannot help.
    """
    for red, ((start, end), cut) in enumerate(zip(problem.reds, cuts, strict=True)):
        is_held = plan.travel_m[:, end] > problem.stop_within_m - TOUCHING_M
        is_hurried = plan.travel_m[:, start] < problem.pass_beyond_m + TOUCHING_M
        if cut + 1 in ranges[red] and is_held[cut]:
            yield (*cuts[:red], *(max(later, cut + 1) for later in cuts[red:]))
        if cut - 1 in ranges[red] and is_hurried[cut - 1]:
            yield (*(min(earlier, cut - 1) for earlier in cuts[: red + 1]), *cuts[red + 1 :])


def search_cuts(problem: Problem, guess: Cuts) -> Plan | None:
    """Move from `guess` a vehicle at a time, for as long as the cost falls."""
    ranges = _ranges(problem)
    program = Program(problem, ranges)
    cuts = tuple(min(max(cut, r[0]), r[-1]) for cut, r in zip(guess, ranges, strict=True))
    best, tried = program.solve(cuts), {cuts}
    while best is not None:
        untried = [each for each in _neighbours(problem, cuts, best, ranges) if each not in tried]
        if not untried:
            break
        tried.add(untried[0])
        plan = program.solve(untried[0])
        if plan is not None and plan.cost < best.cost:
            cuts, best = untried[0], plan
    return best
