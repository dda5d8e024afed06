"""Webster's cycle and splits, from the flows and saturation flows of a survey."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.models.webster import optimal_cycle_s
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.flow_ratios import LaneGroups, Lanes, Streams
from sumo_mixed.retiming.genes import RingGenes
from sumo_mixed.retiming.inventory import take_inventory
from sumo_mixed.retiming.plans import plan_file
from sumo_mixed.retiming.queues import START_UP_S, USED_YELLOW_S
from sumo_mixed.retiming.rings import RingProgram
from sumo_mixed.retiming.settings import PARTS, Limits, RetimeSettings
from sumo_mixed.retiming.space import Space
from sumo_mixed.retiming.survey import Survey, take_survey
from sumo_mixed.search.trials import traffic_seed
from sumo_mixed.simulation.child_process import in_child_process
from sumo_mixed.study.run import Planner, Run


class _Junction(ABC):
    """Each further second goes where it most relieves the fullest streams, which evens them."""

    least_s: Floats
    """The greens of its shortest cycle."""
    steps: Floats
    """Each row is a way to add a second to the cycle."""
    rates: Floats
    """By green and stream."""
    between_s: Floats | float = USED_YELLOW_S - START_UP_S

    def __init__(self, streams: Streams, shortest_s: float) -> None:
        self.streams, self._shortest_s = streams, shortest_s

    @abstractmethod
    def lost_s(self, greens_s: Floats) -> float:
        """Of a cycle with these greens."""

    @abstractmethod
    def timing(self, cycle_s: float) -> Floats:
        """As a plan has it."""

    def _loads(self, greens_s: Floats) -> Floats:
        """Each stream's degree of saturation over the cycle's length."""
        served_s = greens_s @ self.rates + self.between_s
        loads = self.streams.ratios / np.maximum(served_s, 1e-9)
        return np.asarray(np.where(served_s > 0, loads, 0.0))

    def grown(self, greens_s: Floats, steps: Floats, seconds: float) -> Floats:
        """By so many whole seconds."""
        for _ in range(math.floor(seconds + 1e-6)):
            greens_s = min(greens_s + steps, key=lambda k: sorted(self._loads(k), reverse=True))
        return greens_s

    def greens_s(self, cycle_s: float) -> Floats:
        """At this cycle."""
        return self.grown(self.least_s, self.steps, cycle_s - self._shortest_s)

    def cycle_s(self, low_s: int, high_s: int) -> int:
        """The shortest that is at least Webster's."""
        greens_s = self.greens_s(low_s)
        for cycle_s in range(low_s, high_s):
            lost_s = self.lost_s(greens_s)
            ratio_sum = self._loads(greens_s).max(initial=0.0) * (cycle_s - lost_s)
            if cycle_s >= optimal_cycle_s(lost_s, ratio_sum):
                return cycle_s
            greens_s = self.grown(greens_s, self.steps, 1)
        return high_s


class _Stages(_Junction):
    def __init__(self, bounds: Bounds, signal: int, survey: Survey, cycle: Cycle) -> None:
        super().__init__(Lanes(bounds.inventory, cycle, survey), bounds.shortest_s[signal])
        self._cycle, self.least_s = cycle, bounds.genes[signal].min_greens_s
        self.steps = np.eye(len(self.least_s))
        self.rates = np.array([self.streams.rates_in(state) for state in cycle.program.states])
        for phase in (each for after in cycle.program.after for each in after):
            self.between_s = self.between_s + phase.duration_s * self.streams.rates_in(phase.state)

    def lost_s(self, greens_s: Floats) -> float:
        """Idle minimum greens count too."""
        return float(self._cycle.changes_s.sum() + greens_s[greens_s == self.least_s].sum())

    def timing(self, cycle_s: float) -> Floats:
        return self.greens_s(cycle_s)


class _Rings(_Junction):
    """A second goes to one phase of each ring, on one side of the barrier."""

    def __init__(self, bounds: Bounds, signal: int, survey: Survey, rings: RingProgram) -> None:
        super().__init__(LaneGroups(bounds.inventory, rings, survey), bounds.shortest_s[signal])
        self._rings, single = rings, np.eye(len(rings.numbers))
        beside = {k: s[~at][-1] for s in rings.sides for at, ring in enumerate(s) for k in ring}
        states = [(rings.states[k], rings.states[beside[k]]) for k in rings.numbers]
        # Nobody is given time to turn on red.
        self.rates = np.array([self.streams.rates_in(k.replace("s", "r"), b) for k, b in states])
        sides = [[rings.places(ring) for ring in side] for side in rings.sides]
        self.steps = np.array(
            [single[[*k]].sum(axis=0) for s in sides for k in itertools.product(*s)]
        )
        genes = bounds.genes[signal]
        assert isinstance(genes, RingGenes)
        splits_s = genes.min_splits_s
        self.least_s = splits_s - rings.changes_s
        for side in sides:
            for ring in side:
                short_s = max(splits_s[each].sum() for each in side) - splits_s[ring].sum()
                self.least_s = self.grown(self.least_s, single[ring], short_s)
        self._lost_s = sum(max(rings.changes_s[ring].sum() for ring in side) for side in sides)

    def lost_s(self, greens_s: Floats) -> float:
        """An idle green ends early, and so is not lost."""
        return float(self._lost_s)

    def timing(self, cycle_s: float) -> Floats:
        """In today's order. A free signal joins the others if its minimums fit."""
        rings, count = self._rings, len(self.least_s)
        timing = rings.timing.copy()
        timing[-1] = cycle_s >= self._shortest_s
        timing[:count] = self.greens_s(cycle_s if timing[-1] else rings.cycle_s) + rings.changes_s
        return timing


def webster_genes(space: Space, survey: Survey, cycle_s: int | None = None) -> Ints:
    """Under a green wave. The common cycle is by default that of the neediest junction."""
    bounds = space.bounds
    junctions = [
        _Stages(bounds, at, survey, k) if isinstance(k, Cycle) else _Rings(bounds, at, survey, k)
        for at, k in enumerate(space.programs)
    ]
    cycles_s = bounds.todays_s
    if "cycle" in bounds.vary:
        cycle_s = cycle_s or max(each.cycle_s(bounds.low_s, bounds.high_s) for each in junctions)
        cycles_s = np.full(len(junctions), float(cycle_s))
    return space.wave([each.timing(s) for each, s in zip(junctions, cycles_s, strict=True)])


class Webster(Planner):
    """A plan with Webster's cycle and splits, and offsets for a green wave."""

    display_name = "Webster plan"

    def __init__(self, settings: Limits) -> None:
        self._limits = settings

    def programs(self, run: Run) -> bytes:
        """The same for every seed, as it counts the traffic of a seed that no sweep has."""
        seed = traffic_seed(RetimeSettings().seed)
        today = replace(run, config=run.config.under(None), seed=seed, trajectories=False)
        inventory = in_child_process(take_inventory, (today, self._limits))
        bounds = Bounds(inventory, self._limits, PARTS)
        survey = in_child_process(take_survey, today)
        space = Space(bounds, survey)
        plan = space.plan(webster_genes(space, survey))
        return plan_file(space.programs, plan, inventory.program_id)
