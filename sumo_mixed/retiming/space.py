"""The plans that a search may choose from, as rows of whole numbers that are all valid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.errors import InputError
from sumo_mixed.retiming.cycles import Cycle, Plan, timings
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.settings import LONGEST_CYCLE_S, USUAL_CYCLE_S, Limits, Part
from sumo_mixed.retiming.survey import Survey

_TOP = 120
"""The range of a gene that is a weight or a switch."""
_DEAD = 10
"""The lowest weights all mean a minimum green, so that a search can settle there."""
_WHOLE, _HALF_FROM = 55, 70
_SHIFTS = 8


class Bounds:
    """What the limits leave of each signal's timing."""

    def __init__(self, inventory: Inventory, limits: Limits, vary: Sequence[Part]) -> None:
        """Raises an `InputError` if they leave nothing."""
        self.inventory, self.cycles, self.vary = inventory, inventory.retimed, vary
        self.min_greens_s = [np.maximum(c.min_greens_s, limits.min_green_s) for c in self.cycles]
        self.shortest_s = np.array(
            [
                least.sum() + c.changes_s.sum()
                for c, least in zip(self.cycles, self.min_greens_s, strict=True)
            ]
        )
        self.todays_s = np.array([cycle.cycle_s for cycle in self.cycles])
        is_real = self.todays_s <= LONGEST_CYCLE_S
        if "cycle" not in vary and not is_real.all():
            longest = self.cycles[self.todays_s.argmax()]
            raise InputError(
                f"signal '{longest.name}' has a cycle of {longest.cycle_s:g} s, and a plan's is at "
                f"most {LONGEST_CYCLE_S} s; let the cycle vary, or leave it out with --signals"
            )
        longest_s = math.ceil(self.todays_s[is_real].max(initial=0))
        self.high_s = limits.max_cycle_s or max(
            USUAL_CYCLE_S[1], longest_s, limits.min_cycle_s or 0
        )
        wished_s = limits.min_cycle_s or min(USUAL_CYCLE_S[0], self.high_s)
        self.low_s = max(wished_s, math.ceil(self.shortest_s.max() - 1e-6))
        if "cycle" in vary:
            self._check_fit(self.high_s, "raise max_cycle_s (--cycle)")
        elif "greens" in vary:
            self._check_fit(self.todays_s, "let the cycle vary")

    def _check_fit(self, cycles_s: Floats | float, remedy: str) -> None:
        lack_s = self.shortest_s - cycles_s
        if lack_s[at := lack_s.argmax()] > 1e-6:
            raise InputError(
                f"signal '{self.cycles[at].name}' needs a cycle of {self.shortest_s[at]:g} s for "
                f"its minimum greens and intergreens, and may have "
                f"{self.shortest_s[at] - lack_s[at]:g} s; {remedy}"
            )


class _Link(NamedTuple):
    """The busiest way between two signals. `lag_s` is negative if it runs from the child."""

    child: int
    parent: int
    child_stage: int
    parent_stage: int
    lag_s: float


def _main_stage(cycle: Cycle, movement: int) -> int:
    serves = [stage.serves[movement - cycle.first_movement] for stage in cycle.program.stages]
    return int(np.argmax(cycle.greens_s * serves))


def _passages(cycles: Sequence[Cycle], survey: Survey) -> pd.DataFrame:
    """Those of these signals, each with its `signal`."""
    owner = {c.first_movement + m: i for i, c in enumerate(cycles) for m in range(len(c.roads))}
    passages = survey.passages.assign(signal=survey.passages["movement"].map(owner)).dropna()
    return passages.astype({"signal": int})


def _tree(cycles: Sequence[Cycle], passages: pd.DataFrame) -> tuple[list[int], list[_Link]]:
    """The roots and links of the spanning forest with the most traffic, parents first."""
    before = passages.groupby("vehicle").shift().add_suffix("_before")
    legs = passages.join(before).dropna()
    legs = legs.assign(lag_s=legs["wanted_s"] - legs["wanted_s_before"])
    ends = ["signal_before", "signal", "link_before", "link", "movement_before", "movement"]
    legs = legs.astype(dict.fromkeys(ends, int))
    weights = np.zeros((len(cycles), len(cycles)))
    np.add.at(weights, (legs["signal_before"], legs["signal"]), 1)
    links: dict[tuple[int, int], _Link] = {}
    ways = legs.groupby(ends)["lag_s"].agg(["size", "median"]).sort_values("size", kind="stable")
    for (start, end, _, _, leaving, entering), lag_s in ways["median"].items():
        stages = _main_stage(cycles[start], leaving), _main_stage(cycles[end], entering)
        links[start, end] = _Link(end, start, stages[1], stages[0], lag_s)
        links[end, start] = _Link(start, end, *stages, -lag_s)
    weights, volumes = weights + weights.T, np.bincount(passages["signal"], minlength=len(cycles))
    roots, tree, is_in = [], [], np.zeros(len(cycles), bool)
    while not is_in.all():
        outward = weights * np.outer(is_in, ~is_in)
        parent, child = divmod(int(outward.argmax()), len(cycles))
        if outward[parent, child]:
            tree.append(links[parent, child])
        else:
            roots.append(child := int(np.where(is_in, -1, volumes).argmax()))
        is_in[child] = True
    return roots, tree


class Space:
    """A gene is the cycle, a signal's switch to half of it, a stage's weight, or an offset.

    The weights share out the time beyond the minimum greens. An offset counts from the green wave
    with the signal's busiest neighbour, so it keeps its meaning when anything else changes.
    """

    def __init__(self, bounds: Bounds, survey: Survey) -> None:
        self.bounds, self.cycles = bounds, bounds.cycles
        count, vary = len(self.cycles), bounds.vary
        if (passages := _passages(self.cycles, survey)).empty:
            raise InputError("no vehicle passes a signal that can be retimed; check the routes")
        self._roots, self._links = _tree(self.cycles, passages)
        self._reach_s = math.ceil((bounds.high_s if "cycle" in vary else bounds.todays_s.max()) / 2)
        stages = [len(cycle.greens_s) for cycle in self.cycles]
        self._halves, self._offsets = 1 + np.arange(count), 1 + count + np.arange(count)
        self._weights = np.split(1 + 2 * count + np.arange(sum(stages)), np.cumsum(stages)[:-1])
        choices = np.ones(1 + 2 * count + sum(stages), np.int64)
        if "cycle" in vary:
            choices[0] = bounds.high_s - bounds.low_s + 1
            choices[self._halves[2 * bounds.shortest_s <= bounds.high_s]] = _TOP
            choices[self._halves[self._roots[0]]] = 1
        if "offsets" in vary:
            choices[self._offsets] = 2 * self._reach_s + 1
        if "greens" in vary:
            choices[1 + 2 * count :] = _TOP
        self._is_free = choices > 1
        if not self._is_free.any():
            raise InputError("the bounds leave one cycle, and nothing else varies; widen them")
        self.choices: Ints = choices[self._is_free]
        """For each gene, the number of values that it can take."""
        self._fixed = self._all_genes(bounds.todays_s, [c.greens_s for c in self.cycles])
        self._fixed[self._halves] = _WHOLE

    def _all_genes(self, cycles_s: Floats, greens_s: Sequence[Floats]) -> Ints:
        """With the offsets of the green wave."""
        bounds, genes = self.bounds, np.zeros(len(self._is_free), np.int64)
        genes[0] = np.clip(round(cycles_s.max()), bounds.low_s, bounds.high_s) - bounds.low_s
        genes[self._halves] = np.where(2 * cycles_s <= cycles_s.max(), _TOP - 1, _WHOLE)
        genes[self._offsets] = self._reach_s
        for own, green_s, least_s in zip(self._weights, greens_s, bounds.min_greens_s, strict=True):
            spare_s = np.maximum(green_s - least_s, 0.0)
            scale = (_TOP - 2 * _DEAD) / max(spare_s.max(), 1.0)
            genes[own] = _DEAD + np.round(spare_s * (math.floor(scale) or scale))
        return genes

    def wave(self, cycles_s: Floats, greens_s: Sequence[Floats]) -> Ints:
        """The genes nearest to these cycles and greens, under a green wave."""
        return self._all_genes(cycles_s, greens_s)[self._is_free]

    def halved(self, genes: Ints) -> Ints:
        """The same with half the cycle wherever that fits."""
        is_half = np.isin(np.flatnonzero(self._is_free), self._halves)
        return np.where(is_half, _HALF_FROM + _DEAD, genes)

    def scan(self, genes: Ints, cycle_genes: range) -> Ints:
        """The same at each of these cycles, and with all signals shifted together in steps.

        Traffic that enters in a rhythm favours one cycle at one shift, which no small step finds.
        """
        shifts = np.arange(_SHIFTS if "offsets" in self.bounds.vary else 1) / _SHIFTS
        rows = np.tile(self._fixed, (len(cycle_genes) * len(shifts), 1))
        rows[:, self._is_free] = genes
        rows[:, 0] = np.repeat(cycle_genes, len(shifts))
        shares = (np.tile(shifts, len(cycle_genes)) + 0.5) % 1 - 0.5
        shifts_s = np.round(shares * (self.bounds.low_s + rows[:, 0])).astype(int)
        rows[:, self._offsets[self._roots]] += shifts_s[:, None]
        return rows[:, self._is_free]

    def genes(self, plan: Plan) -> Ints:
        """The genes nearest to a plan."""
        _, offsets_s, greens_s = zip(*timings(self.cycles, plan), strict=True)
        cycles_s = np.array(
            [g.sum() + c.changes_s.sum() for g, c in zip(greens_s, self.cycles, strict=True)]
        )
        genes = self._all_genes(cycles_s, greens_s)
        shifts_s = np.array(offsets_s) - [cycle.offset_s for cycle in self.cycles]
        for link in self._links:
            wave_s = offsets_s[link.parent] + self._wave_s(link, [g[None] for g in greens_s])[0]
            shifts_s[link.child] = offsets_s[link.child] - wave_s
        shifts_s = (shifts_s + cycles_s / 2) % cycles_s - cycles_s / 2
        genes[self._offsets] += np.round(shifts_s.clip(-self._reach_s, self._reach_s)).astype(int)
        return genes[self._is_free]

    def _wave_s(self, link: _Link, greens_s: Sequence[Floats]) -> Floats:
        """The child's offset less the parent's, at which the middles of their greens meet."""

        def middle_s(signal: int, stage: int) -> Floats:
            own_s, changes_s = greens_s[signal], self.cycles[signal].changes_s[:stage].sum()
            return np.asarray(own_s[:, :stage].sum(axis=1) + changes_s + own_s[:, stage] / 2)

        ahead_s = middle_s(link.parent, link.parent_stage) - middle_s(link.child, link.child_stage)
        return np.round(ahead_s + link.lag_s)

    def _cycles_s(self, genes: Ints) -> Floats:
        bounds = self.bounds
        if "cycle" not in bounds.vary:
            return np.tile(bounds.todays_s, (len(genes), 1))
        common_s = bounds.low_s + genes[:, :1]
        even_s = common_s - common_s % 2
        is_half = (genes[:, self._halves] >= _HALF_FROM) & (even_s >= 2 * bounds.shortest_s)
        is_half &= even_s >= bounds.low_s
        common_s = np.where(is_half.any(axis=1, keepdims=True), even_s, common_s)
        return np.asarray(common_s / (1 + is_half))

    def _split_s(self, signal: int, genes: Ints, cycles_s: Floats) -> Floats:
        bounds, cycle = self.bounds, self.cycles[signal]
        if set(bounds.vary) == {"offsets"}:
            return np.tile(cycle.greens_s, (len(genes), 1))
        weights = np.maximum(genes[:, self._weights[signal]] - _DEAD, 0) + 1e-9
        spare_s = np.maximum(cycles_s[:, None] - bounds.shortest_s[signal], 0.0).round(3)
        shares = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
        extra_s = np.diff(np.round(shares * np.floor(spare_s)), axis=1, prepend=0)
        extra_s[:, cycle.greens_s.argmax()] += spare_s[:, 0] % 1
        return np.asarray(bounds.min_greens_s[signal] + extra_s)

    def plans(self, rows: Ints) -> Floats:
        """A plan for each row of genes."""
        genes = np.tile(self._fixed, (len(rows), 1))
        genes[:, self._is_free] = rows
        cycles_s = self._cycles_s(genes)
        greens_s = [self._split_s(i, genes, own_s) for i, own_s in enumerate(cycles_s.T)]
        offsets_s = np.tile([cycle.offset_s for cycle in self.cycles], (len(rows), 1))
        if "offsets" in self.bounds.vary:
            shifts_s = genes[:, self._offsets] - self._reach_s
            offsets_s = offsets_s + shifts_s
            for link in self._links:
                wave_s = offsets_s[:, link.parent] + self._wave_s(link, greens_s)
                offsets_s[:, link.child] = wave_s + shifts_s[:, link.child]
        parts = zip((offsets_s % cycles_s).T, greens_s, strict=True)
        return np.column_stack([part for both in parts for part in both]).round(3)

    def plan(self, genes: Ints) -> Plan:
        """That of one row."""
        return tuple(self.plans(genes[None])[0].tolist())

    def greens_s(self, plans: Floats) -> Floats:
        """The plans without their offsets."""
        offsets = np.cumsum([0, *(1 + len(cycle.greens_s) for cycle in self.cycles[:-1])])
        return np.delete(plans, offsets, axis=1)

    def common_cycles_s(self, plans: Floats) -> Floats:
        """The longest of each plan's cycles."""
        firsts = np.cumsum([0, *(len(cycle.greens_s) for cycle in self.cycles[:-1])])
        lost_s = [cycle.changes_s.sum() for cycle in self.cycles]
        cycles_s = np.add.reduceat(self.greens_s(plans), firsts, axis=1) + lost_s
        return np.asarray(cycles_s.max(axis=1).round(3))
