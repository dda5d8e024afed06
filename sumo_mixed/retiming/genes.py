"""One signal's timing as whole numbers, of which any give a valid timing at any cycle."""

import math
from collections.abc import Sequence

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.rings import RingProgram
from sumo_mixed.retiming.settings import Limits, Part

TOP = 120
"""The range of a gene that is a weight, a share or a switch."""
DEAD = 10
"""The lowest weights all mean a minimum green, so that a search can settle there."""
_OFF, _ON = TOP // 2 - DEAD, TOP // 2 + DEAD
_SPAN = TOP - 2 * DEAD


class StageGenes:
    """A weight for each stage, which shares out the time beyond the minimum greens."""

    def __init__(self, cycle: Cycle, limits: Limits, vary: Sequence[Part]) -> None:
        self._cycle, self._keeps_greens = cycle, set(vary) == {"offsets"}
        self.min_greens_s = np.maximum(cycle.min_greens_s, limits.min_green_s)
        self.shortest_s = float(self.min_greens_s.sum() + cycle.changes_s.sum())
        self.is_free = np.full(len(cycle.greens_s), "greens" in vary)

    def genes(self, timing: Floats) -> Ints:
        """Those nearest to a timing."""
        spare_s = np.maximum(timing - self.min_greens_s, 0.0)
        scale = _SPAN / max(spare_s.max(), 1.0)
        return np.asarray(DEAD + np.round(spare_s * (math.floor(scale) or scale)), np.int64)

    def timings(self, genes: Ints, cycles_s: Floats) -> Floats:
        """For each row of genes, at its cycle."""
        if self._keeps_greens:
            return np.tile(self._cycle.greens_s, (len(genes), 1))
        weights = np.maximum(genes - DEAD, 0) + 1e-9
        spare_s = np.maximum(cycles_s[:, None] - self.shortest_s, 0.0).round(3)
        shares = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
        extra_s = np.diff(np.round(shares * np.floor(spare_s)), axis=1, prepend=0)
        extra_s[:, self._cycle.greens_s.argmax()] += spare_s[:, 0] % 1
        return np.asarray(self.min_greens_s + extra_s)


def _share_gene(part_s: float, spare_s: float) -> int:
    return DEAD + round(_SPAN * (np.clip(part_s / spare_s, 0, 1) if spare_s > 0 else 0.5))


def _part_s(genes: Ints, spare_s: Floats) -> Floats:
    return np.asarray(np.round(((genes - DEAD) / _SPAN).clip(0, 1) * np.floor(spare_s + 1e-6)))


class RingGenes:
    """The barrier's place, each pair's share and its order, and whether a free signal joins in.

    Splits are whole seconds, and both rings always reach each barrier together.
    """

    def __init__(self, rings: RingProgram, limits: Limits, vary: Sequence[Part]) -> None:
        self._rings, self._keeps_greens = rings, set(vary) == {"offsets"}
        self.min_greens_s = np.maximum(rings.min_greens_s, limits.min_green_s)
        self.min_splits_s = np.ceil(self.min_greens_s + rings.changes_s - 1e-6)
        self._sides_s = [
            max(self.min_splits_s[rings.places(ring)].sum() for ring in side)
            for side in rings.sides
        ]
        self.shortest_s = float(sum(self._sides_s))
        has_greens = "greens" in vary
        orders = [has_greens and limits.lead_lag and k.low in rings.reversible for k in rings.pairs]
        may_join = "cycle" in vary and not rings.is_coordinated
        self.is_free = np.array([*[has_greens] * (1 + len(orders)), *orders, may_join])

    def genes(self, timing: Floats) -> Ints:
        """Those nearest to a timing."""
        rings, spare_s = self._rings, timing[: len(self.min_splits_s)] - self.min_splits_s
        first_s = timing[rings.places(rings.sides[0][0])].sum() - self._sides_s[0]
        shares = [_share_gene(first_s, rings.cycles_s(timing[None])[0] - self.shortest_s)]
        for pair in rings.pairs:
            own_s = spare_s[rings.places([pair.low, pair.high])].clip(0)
            shares.append(_share_gene(own_s[0], own_s.sum()))
        return np.array([*shares, *np.where(timing[len(spare_s) :], _ON, _OFF)], np.int64)

    def timings(self, genes: Ints, cycles_s: Floats) -> Floats:
        """For each row of genes, at its cycle. A signal that stays free keeps its own."""
        rings, least_s, count = self._rings, self.min_splits_s, len(self.min_splits_s)
        timings = np.tile(rings.timing, (len(genes), 1))
        if self._keeps_greens:
            return timings
        timings[:, count:] = genes[:, 1 + len(rings.pairs) :] >= TOP // 2
        if not rings.is_coordinated:
            timings[:, -1] *= cycles_s >= self.shortest_s
            own_s = max(math.ceil(rings.cycle_s), self.shortest_s)
            cycles_s = np.where(timings[:, -1], cycles_s, own_s)
        first_s = self._sides_s[0] + _part_s(genes[:, 0], cycles_s - self.shortest_s)
        for side, side_s in zip(rings.sides, (first_s, cycles_s - first_s), strict=True):
            for ring in side:
                low, *high = rings.places(sorted(ring))
                timings[:, low] = side_s
                if high:
                    gene = genes[:, 1 + [pair.low for pair in rings.pairs].index(min(ring))]
                    spare_s = side_s - least_s[low] - least_s[high[0]]
                    timings[:, low] = least_s[low] + _part_s(gene, spare_s)
                    timings[:, high[0]] = side_s - timings[:, low]
        return timings
