"""Turns a UTDF controller into rings and barriers, with each phase's place in the cycle."""

from itertools import groupby
from typing import NamedTuple

from sumo_mixed.formats.utdf import COORDINATED, PRETIMED, Controller

Side = list[list[int]]
"""Between two barriers: the phases of each ring that has any."""


class Rings(NamedTuple):
    """Times are in tenths of a second, so that SUMO finds the rings' sums exactly equal."""

    sides: list[Side]
    """The last has the reference phases."""
    splits: dict[int, int]
    starts: dict[int, int]
    """On the clock that all signals share."""
    cycle: int

    @property
    def fit_sumo(self) -> bool:
        """Its NEMA controller has two barriers, two rings, and two phases of each between them."""
        sizes = (size for side in self.sides for size in (len(side), *map(len, side)))
        return len(self.sides) == 2 and max(sizes) <= 2

    @property
    def barrier(self) -> int:
        """When the side with the reference phases ends."""
        last = self.sides[-1][0][-1]
        return (self.starts[last] + self.splits[last]) % self.cycle


def tenths(time_s: float) -> int:
    return round(10 * time_s)


def has_cycle(controller: Controller) -> bool:
    """Whether it keeps to a cycle and an offset."""
    return controller.control in (PRETIMED, COORDINATED) and controller.cycle_s > 0


def green_of(number: int, controller: Controller, rings: Rings) -> int:
    """A phase's split, less its yellow and red."""
    phase = controller.phases[number]
    return rings.splits[number] - tenths(phase.yellow_s) - tenths(phase.red_s)


def _sides(controller: Controller) -> list[Side]:
    phases = controller.phases
    ordered = sorted(phases, key=lambda number: phases[number][:3])
    sides = [
        [list(ring) for _, ring in groupby(side, lambda number: phases[number].ring)]
        for _, side in groupby(ordered, lambda number: phases[number].barrier)
    ]
    references = [k for k in controller.reference_phases if k in phases] or ordered[:1]
    if all(len(side) == 1 for side in sides):  # one ring, whose barriers may lie anywhere
        after = ordered.index(references[0]) + 1
        ring = ordered[after:] + ordered[:after]
        return [[part] for part in (ring[:2][: len(ring) - 1], ring[2:] or ring[-1:]) if part]
    after = 1 + next(k for k, side in enumerate(sides) if any(references[0] in r for r in side))
    turned, sides = sides[after:] + sides[:after], []
    for side in turned:  # two sides with one ring each are as good as one
        if sides and len(side) == len(sides[-1]) == 1 and side is not turned[-1]:
            sides[-1] = [sides[-1][0] + side[0]]
        else:
            sides.append(side)
    return sides


def _reference(controller: Controller, starts: dict[int, int], splits: dict[int, int]) -> int:
    """The time within the cycle that the offset refers to."""
    phases = controller.phases
    own = [k for k in controller.reference_phases if k in phases] or list(starts)[-1:]
    ends = [starts[k] + splits[k] for k in own]
    yields = [
        end - tenths(phases[k].yellow_s + phases[k].red_s) for k, end in zip(own, ends, strict=True)
    ]
    flashing = [at - tenths(phases[k].clearance_s) for k, at in zip(own, yields, strict=True)]
    moments = max(starts[k] for k in own), min(yields), min(ends), min(starts[k] for k in own)
    return (*moments, min(flashing))[min(controller.referenced_to, len(moments))]


def rings_of(controller: Controller) -> Rings:
    """A ring that is short of its barrier, or a cycle of its length, gives the rest to its last."""
    phases, sides, cycle = controller.phases, _sides(controller), tenths(controller.cycle_s)
    splits = {
        k: tenths(each.max_green_s + each.yellow_s + each.red_s) for k, each in phases.items()
    }
    lengths = [max(sum(splits[k] for k in ring) for ring in side) for side in sides]
    if has_cycle(controller):
        lengths[-1] += max(cycle - sum(lengths), 0)
    starts, at = dict[int, int](), 0
    for side, length in zip(sides, lengths, strict=True):
        for ring in side:
            splits[ring[-1]] += length - sum(splits[k] for k in ring)
            starts |= {k: at + sum(splits[j] for j in ring[:place]) for place, k in enumerate(ring)}
        at += length
    shift = tenths(controller.offset_s) - _reference(controller, starts, splits)
    return Rings(sides, splits, {k: (start + shift) % at for k, start in starts.items()}, at)


def on_steps(controller: Controller, step_s: float) -> tuple[Controller, Rings]:
    """SUMO skips a phase that a rounding has made late, so every time must fall on a step.

    Yellows and clearances are rounded up, at the cost of their own phase's green.
    """
    exact, step = rings_of(controller), tenths(step_s)
    zero = exact.starts[exact.sides[0][0][0]]

    def rounded(time: int) -> int:
        return (2 * time + step) // (2 * step) * step

    def longer_s(time_s: float) -> float:
        return -(-tenths(time_s) // step) * step / 10

    starts = {k: (start - zero) % exact.cycle for k, start in exact.starts.items()}
    splits = {k: rounded(at + exact.splits[k]) - rounded(at) for k, at in starts.items()}
    phases = {}
    for number, own in controller.phases.items():
        yellow_s = longer_s(own.yellow_s)
        red_s = max(longer_s(own.yellow_s + own.red_s) - yellow_s, 0.0)
        phases[number] = own._replace(yellow_s=yellow_s, red_s=red_s)
    cycle = rounded(exact.cycle)
    starts = {k: (rounded(at) + rounded(zero)) % cycle for k, at in starts.items()}
    return controller._replace(phases=phases), Rings(exact.sides, splits, starts, cycle)
