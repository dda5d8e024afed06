"""A program's changes and cycles, rounded up to whole steps."""

import functools
import math
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.settings import SignalSettings
from sumo_mixed.simulation.signals.changes import Change, change
from sumo_mixed.simulation.signals.intergreens import switches
from sumo_mixed.simulation.signals.order import RedLimit
from sumo_mixed.simulation.signals.program import Program
from sumo_mixed.simulation.signals.states import EPSILON_S, Phase

LONGEST_HOLD_S = 10.0


def on_steps(duration_s: float, step_s: float) -> float:
    """Rounded up to whole steps, and at least one."""
    return max(math.ceil(duration_s / step_s - EPSILON_S), 1) * step_s


class Stepped(NamedTuple):
    """A change on whole steps. Its arrays are over `rights`, and count from its start."""

    change: Change
    end_s: Floats
    needs_s: Floats
    """How long before this change each right must have ended."""


@functools.lru_cache(maxsize=16384)
def stepped_change(
    program: Program, step_s: float, start: int, end: int, turners_last: bool
) -> Stepped:
    exact = change(program, start, end, turners_last)
    phases = tuple(Phase(p.state, on_steps(p.duration_s, step_s)) for p in exact.phases)
    times = switches(program.states[start], phases, program.states[end])
    needs_s = np.fmax.reduce(program.rules.intergreen_s - times.start_s, axis=1, initial=-np.inf)
    return Stepped(exact._replace(phases=phases), times.end_s, needs_s)


class Course(NamedTuple):
    """Some stages, and then one more cycle."""

    states: tuple[str, ...]
    lengths_s: list[float]
    """With 0 for each green."""
    slots: list[int]
    """The places of the greens."""
    cycle: list[int]
    """The stages of that cycle."""


@functools.lru_cache(maxsize=4096)
def course(program: Program, step_s: float, stages: tuple[int, ...]) -> Course:
    order, phases, slots = list(stages), list[Phase](), list[int]()
    for _ in program.stages:
        order.append(program.next(order[-1]))
    for place, stage in enumerate(order):
        if place:
            phases += stepped_change(program, step_s, order[place - 1], stage, False).change.phases
        slots.append(len(phases))
        phases.append(Phase(program.states[stage], 0.0))
    states = tuple(phase.state for phase in phases)
    return Course(states, [phase.duration_s for phase in phases], slots, order[len(stages) :])


def red_limit(program: Program, step_s: float, settings: SignalSettings) -> RedLimit | None:
    """None where there is no limit, or no choice. It allows for one hold, and for a longer skip."""
    stages = range(len(program.stages))
    if settings.max_red_s is None or len(stages) < 2:
        return None
    changes = [
        [stepped_change(program, step_s, a, b, True).change for b in stages if b != a]
        for a in stages
    ]
    change_s = [max(sum(p.duration_s for p in each.phases) for each in row) for row in changes]
    hold_s = LONGEST_HOLD_S * any(each.stranded for row in changes for each in row)
    green_s = [on_steps(stage.min_green_s, step_s) for stage in program.stages]
    onward = (stepped_change(program, step_s, a, program.next(a), False) for a in stages)
    clearing_s = [on_steps(max(each.needs_s.max(), 0.0), step_s) for each in onward]
    times_s = np.array(green_s), np.array(clearing_s), np.array(change_s)
    return RedLimit(settings.max_red_s, program, *times_s, hold_s + step_s)
