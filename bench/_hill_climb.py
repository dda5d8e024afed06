"""The control for `retime`: a plain hill climb over the same cycle, greens and offsets."""

import random
from collections.abc import Iterator

import numpy as np

from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.plans import Plan, timings, todays
from sumo_mixed.search.trials import Trials

STEPS_S = (8, 4, 2, 1)
Move = tuple[str, int, int]


def _moves(bounds: Bounds) -> Iterator[Move]:
    yield "cycle", 0, 0
    for signal, cycle in enumerate(bounds.programs):
        yield from (("green", signal, stage) for stage in range(len(cycle.timing)))
        if signal:
            yield "offset", signal, 0


def _moved(bounds: Bounds, plan: Plan, move: Move, step_s: int) -> Plan:
    """A green trades with the one that has most to spare. The cycle moves by twice the step."""
    (kind, signal, stage), numbers = move, []
    for at, (cycle, offset_s, greens_s) in enumerate(timings(bounds.programs, plan)):
        least_s, way = bounds.genes[at].min_greens_s, np.sign(step_s)
        if kind == "cycle":
            now_s = greens_s.sum() + cycle.changes_s.sum()
            spare_s = (
                np.clip(now_s + 2 * step_s, bounds.low_s, bounds.high_s) - bounds.shortest_s[at]
            )
            shares = (greens_s - least_s + 1e-6).cumsum()
            greens_s = least_s + np.diff(np.round(shares / shares[-1] * spare_s), prepend=0)
        for _ in range(abs(step_s) * (kind == "green" and at == signal)):
            spares_s = np.where(np.arange(len(greens_s)) == stage, -1, greens_s - least_s)
            other = int(spares_s.argmax())
            if greens_s[stage] + way >= least_s[stage] and greens_s[other] - way >= least_s[other]:
                greens_s[[stage, other]] += way, -way
        offset_s += step_s * (kind == "offset" and at == signal)
        numbers += [offset_s % (greens_s.sum() + cycle.changes_s.sum()), *greens_s]
    return tuple(map(float, numbers))


def climb(bounds: Bounds, trials: Trials, budget: int) -> Plan:
    """From today's plan, on one seed: try a move both ways, and repeat it while delay falls.

    The step halves after a pass with no gain. After the smallest, the steps are drawn at random.
    """
    best, rng, steps_s = todays(bounds.programs), random.Random(1), list(STEPS_S)
    trials.run([best])
    for _ in range(budget):
        before = best
        for move in _moves(bounds):
            step_s = steps_s[0] if steps_s else rng.randint(1, 16)
            while trials.runs < budget:
                options = [best, *(_moved(bounds, best, move, s) for s in (step_s, -step_s))]
                if not (choice := trials.run(options)[:, 0].argmin()):
                    break
                best = options[choice]
        steps_s = steps_s[best == before :]
    return best
