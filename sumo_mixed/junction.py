"""A signalised junction as a signal controller sees it, and the timing that it returns."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Stage:
    """A green phase of the junction's own program. Its arrays have an entry per movement."""

    green_s: float
    """The green that the program gives it."""
    min_green_s: float
    max_green_s: float
    serves: Bools
    """Which movements have green, with or without priority."""
    protects: Bools
    """Which movements have green with priority."""


class Call(NamedTuple):
    """Pedestrians who wait at one crossing."""

    movement: int
    """Indexes the junction's per-movement arrays."""
    people: int
    since_s: float
    """When the first of them came."""


class Way(NamedTuple):
    """From one signal's stop line, by road, to a stop lane of the next signal."""

    movement: int
    """The one that leads onto it, numbered as in `Traffic.movement`."""
    stop_lane: int
    share: float
    """Of the movement's vehicles, as guessed from the map alone."""
    length_m: float
    limit_m_s: float


@functools.cache
def _plain_moves(count: int, can_skip: bool) -> Bools:
    itself = np.eye(count, dtype=bool)
    return np.roll(itself, 1, axis=1) | (~itself & can_skip)


def plain_moves(count: int, can_skip: bool) -> Bools:
    """From each stage of a cycle to any other, or to the next alone."""
    return _plain_moves(count, can_skip).copy()


@dataclass(frozen=True, eq=False)
class Junction:
    """One signal: its stages, its movements (lane-to-lane links) and where its cycle stands."""

    index: int
    """Its value in `Traffic.junction`."""
    name: str
    stages: tuple[Stage, ...]
    first_movement: int
    """`Traffic.movement - first_movement` indexes this junction's per-movement arrays."""
    stop_lane: Ints
    """Per movement, the lane whose end is its stop line."""
    exit_road: Ints
    """Per movement, the road that it leads to."""
    change_s: Floats
    """Yellow and clearance from stage `i` to stage `j`, at `[i, j]`."""
    can_skip: bool
    """False where stages must run in order, because some green shows only between two."""
    stage: int = 0
    """The stage that has green, or that the running yellow and clearance lead to."""
    green_start_s: float = 0.0
    """When that stage's green began, or will begin."""
    calls: tuple[Call, ...] = ()
    """The crossings at which someone waits. The engine passes over no stage that they call."""
    keeps_order: bool = False
    """Under `signals.order = "cyclic"`, the engine passes over no stage that anyone calls."""
    moves: Bools | None = None
    """Where rings and barriers restrict them: whether stage `j` may follow `i`, at `[i, j]`."""

    @property
    def may_follow(self) -> Bools:
        """Whether stage `j` may come straight after `i`. To any other, the engine goes by steps."""
        return plain_moves(len(self.stages), self.can_skip) if self.moves is None else self.moves

    @property
    def lost_s(self) -> float:
        """Yellow and clearance in one cycle through all stages."""
        count = len(self.stages)
        return float(sum(self.change_s[i, (i + 1) % count] for i in range(count)))

    @property
    def cycle_s(self) -> float:
        """The cycle of the junction's own program."""
        return self.lost_s + sum(stage.green_s for stage in self.stages)


@dataclass(frozen=True)
class Timing:
    """The greens to show from now on, as `(stage, green_s)` pairs.

    A first pair for `Junction.stage` sets that green's whole length, counted from its start; any
    other first pair ends it as soon as its minimum allows. The engine adds yellows and clearances,
    lengthens a green to its minimum, and carries on in program order when the list runs out.
    """

    greens: Sequence[tuple[int, float]]
    red_s: float = 0.0
    """For a ramp meter, or any signal with one stage: the least time from the end of a green to the
    next. A red that has begun keeps its length."""


@dataclass(frozen=True)
class Actuation:
    """Hands the junction to gap-actuated logic, on the program's own stages.

    A green goes on while a moving vehicle that it serves is within `max_gap_s` of the line.
    """

    min_green_s: float = 5.0
    max_green_s: float = 50.0
    max_gap_s: float = 3.0
    skips: bool = False
    """Leave out a stage that nobody calls, and rest in green while nobody calls any."""
    max_stretch: float | None = None
    """A green also ends at this many times the program's, which keeps its split under overload."""
