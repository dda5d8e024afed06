"""The plans that a search may choose from, as rows of whole numbers that are all valid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.errors import InputError
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.genes import DEAD, TOP
from sumo_mixed.retiming.plans import Plan, Program, timings, timings_of
from sumo_mixed.retiming.survey import Survey

_WHOLE, _HALF_FROM = 55, 70
_SHIFTS = 8


class _Link(NamedTuple):
    """The busiest way between two signals. `lag_s` is negative if it runs from the child."""

    child: int
    parent: int
    child_movement: int
    parent_movement: int
    lag_s: float


def _passages(programs: Sequence[Program], survey: Survey) -> pd.DataFrame:
    """Those of these signals, each with its `signal`."""
    owner = {k.first_movement + m: i for i, k in enumerate(programs) for m in range(len(k.turns))}
    passages = survey.passages.assign(signal=survey.passages["movement"].map(owner)).dropna()
    return passages.astype({"signal": int})


def _tree(count: int, passages: pd.DataFrame) -> tuple[list[int], list[_Link]]:
    """The roots and links of the spanning forest with the most traffic, parents first."""
    before = passages.groupby("vehicle").shift().add_suffix("_before")
    legs = passages.join(before).dropna()
    legs = legs.assign(lag_s=legs["wanted_s"] - legs["wanted_s_before"])
    ends = ["signal_before", "signal", "link_before", "link", "movement_before", "movement"]
    legs = legs.astype(dict.fromkeys(ends, int))
    weights = np.zeros((count, count))
    np.add.at(weights, (legs["signal_before"], legs["signal"]), 1)
    links: dict[tuple[int, int], _Link] = {}
    ways = legs.groupby(ends)["lag_s"].agg(["size", "median"]).sort_values("size", kind="stable")
    for (start, end, _, _, leaving, entering), lag_s in ways["median"].items():
        links[start, end] = _Link(end, start, entering, leaving, lag_s)
        links[end, start] = _Link(start, end, leaving, entering, -lag_s)
    weights, volumes = weights + weights.T, np.bincount(passages["signal"], minlength=count)
    roots, tree, is_in = [], [], np.zeros(count, bool)
    while not is_in.all():
        outward = weights * np.outer(is_in, ~is_in)
        parent, child = divmod(int(outward.argmax()), count)
        if outward[parent, child]:
            tree.append(links[parent, child])
        else:
            roots.append(child := int(np.where(is_in, -1, volumes).argmax()))
        is_in[child] = True
    return roots, tree


class Space:
    """A gene is the cycle, a signal's switch to half of it, an offset, or one of a signal's own.

    An offset counts from the green wave with the signal's busiest neighbour, so it keeps its
    meaning when anything else changes.
    """

    def __init__(self, bounds: Bounds, survey: Survey) -> None:
        self.bounds, self.programs = bounds, bounds.programs
        count, vary = len(self.programs), bounds.vary
        if (passages := _passages(self.programs, survey)).empty:
            raise InputError("no vehicle passes a signal that can be retimed; check the routes")
        self._roots, self._links = _tree(count, passages)
        self._reach_s = math.ceil((bounds.high_s if "cycle" in vary else bounds.todays_s.max()) / 2)
        sizes = [len(each.is_free) for each in bounds.genes]
        self._halves, self._offsets = 1 + np.arange(count), 1 + count + np.arange(count)
        self._own = np.split(1 + 2 * count + np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        choices = np.ones(1 + 2 * count + sum(sizes), np.int64)
        if "cycle" in vary:
            choices[0] = bounds.high_s - bounds.low_s + 1
            choices[self._halves[2 * bounds.shortest_s <= bounds.high_s]] = TOP
            choices[self._halves[self._roots[0]]] = 1
        if "offsets" in vary:
            choices[self._offsets] = 2 * self._reach_s + 1
        for own, genes in zip(self._own, bounds.genes, strict=True):
            choices[own[genes.is_free]] = TOP
        self._is_free = choices > 1
        if not self._is_free.any():
            raise InputError("the bounds leave one cycle, and nothing else varies; widen them")
        self.choices: Ints = choices[self._is_free]
        """For each gene, the number of values that it can take."""
        self._fixed = self._all_genes([each.timing for each in self.programs])
        self._fixed[self._halves] = _WHOLE

    def _all_genes(self, own_timings: Sequence[Floats]) -> Ints:
        """With the offsets of the green wave."""
        bounds, genes = self.bounds, np.zeros(len(self._is_free), np.int64)
        both = list(zip(self.programs, own_timings, strict=True))
        cycles_s = np.array([program.cycles_s(own[None])[0] for program, own in both])
        common_s = self.common_cycles_s(np.hstack([[0, *own] for own in own_timings])[None])[0]
        genes[0] = np.clip(round(common_s), bounds.low_s, bounds.high_s) - bounds.low_s
        genes[self._halves] = np.where(2 * cycles_s <= common_s, TOP - 1, _WHOLE)
        genes[self._offsets] = self._reach_s
        for places, coding, own in zip(self._own, bounds.genes, own_timings, strict=True):
            genes[places] = coding.genes(own)
        return genes

    def wave(self, own_timings: Sequence[Floats]) -> Ints:
        """The genes nearest to each signal's timing, under a green wave."""
        return self._all_genes(own_timings)[self._is_free]

    def halved(self, genes: Ints) -> Ints:
        """The same with half the cycle wherever that fits."""
        is_half = np.isin(np.flatnonzero(self._is_free), self._halves)
        return np.where(is_half, _HALF_FROM + DEAD, genes)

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
        _, offsets_s, own = zip(*timings(self.programs, plan), strict=True)
        rows, genes = [each[None] for each in own], self._all_genes(own)
        cycles_s = np.hstack([k.cycles_s(row) for k, row in zip(self.programs, rows, strict=True)])
        shifts_s = np.array(offsets_s) - [each.offset_s for each in self.programs]
        for link in self._links:
            wave_s = offsets_s[link.parent] + self._wave_s(link, rows)[0]
            shifts_s[link.child] = offsets_s[link.child] - wave_s
        shifts_s = (shifts_s + cycles_s / 2) % cycles_s - cycles_s / 2
        genes[self._offsets] += np.round(shifts_s.clip(-self._reach_s, self._reach_s)).astype(int)
        return genes[self._is_free]

    def _wave_s(self, link: _Link, own: Sequence[Floats]) -> Floats:
        """The child's offset less the parent's, at which the middles of their greens meet."""
        parent_s = self.programs[link.parent].middles_s(own[link.parent], link.parent_movement)
        child_s = self.programs[link.child].middles_s(own[link.child], link.child_movement)
        return np.round(parent_s - child_s + link.lag_s)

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

    def plans(self, rows: Ints) -> Floats:
        """A plan for each row of genes."""
        genes = np.tile(self._fixed, (len(rows), 1))
        genes[:, self._is_free] = rows
        parts = zip(self.bounds.genes, self._own, self._cycles_s(genes).T, strict=True)
        own = [coding.timings(genes[:, places], cycles_s) for coding, places, cycles_s in parts]
        offsets_s = np.tile([each.offset_s for each in self.programs], (len(rows), 1))
        if "offsets" in self.bounds.vary:
            shifts_s = genes[:, self._offsets] - self._reach_s
            offsets_s = offsets_s + shifts_s
            for link in self._links:
                wave_s = offsets_s[:, link.parent] + self._wave_s(link, own)
                offsets_s[:, link.child] = wave_s + shifts_s[:, link.child]
        columns = []
        for program, offset_s, timing in zip(self.programs, offsets_s.T, own, strict=True):
            columns += [offset_s % program.cycles_s(timing) * program.keeps_time(timing), timing]
        return np.column_stack(columns).round(3)

    def plan(self, genes: Ints) -> Plan:
        """That of one row."""
        return tuple(self.plans(genes[None])[0].tolist())

    def greens_s(self, plans: Floats) -> Floats:
        """The plans without their offsets."""
        return np.hstack([own for _, _, own in timings_of(self.programs, plans)])

    def common_cycles_s(self, plans: Floats) -> Floats:
        """The longest of each plan's cycles. A free signal's counts only where all are free."""
        both = [
            (k.cycles_s(own), k.keeps_time(own)) for k, _, own in timings_of(self.programs, plans)
        ]
        cycles_s, keeps_time = np.array(both).transpose(1, 0, 2)
        common_s = (cycles_s * keeps_time).max(axis=0)
        return np.asarray(np.where(common_s, common_s, cycles_s.max(axis=0)).round(3))
