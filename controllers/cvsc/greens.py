"""The greens of one cycle that minimise Du et al.'s (14), within (18)."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats

Cost = Callable[[Floats], Floats]
"""Takes plans, a row of greens each, and returns a cost for each."""


def delay_cost(clearing_s: Floats, delay_weight: float, fairness_weight: float) -> Floats:
    """(14), from each stage's time to clear its delayed vehicles, a row per plan."""
    mean_s = clearing_s.mean(axis=1)
    spread = ((clearing_s - mean_s[:, None]) ** 2).sum(axis=1)
    cost: Floats = delay_weight * mean_s + fairness_weight * spread
    return cost


@dataclass(frozen=True)
class GreenBounds:
    """The plans that a cycle allows."""

    shortest_s: tuple[float, ...]
    longest_s: tuple[float, ...]
    total_s: float
    """The cycle, less its yellows and clearances."""

    def _choices(self) -> list[Floats]:
        """Whole-second steps for every stage but the last, which takes what is left."""
        pairs = zip(self.shortest_s[:-1], self.longest_s[:-1], strict=True)
        return [np.arange(low, high + 1e-9) for low, high in pairs]

    def _leaves_a_fit(self, used_s: Floats, stages_done: int) -> Floats:
        left_s = self.total_s - used_s
        low, high = sum(self.shortest_s[stages_done:]), sum(self.longest_s[stages_done:])
        return ((left_s >= low - 1e-9) & (left_s <= high + 1e-9)).astype(float)

    def count(self) -> float:
        """The number of rows of `plans`, without making them."""
        ways = functools.reduce(np.convolve, map(np.ones_like, self._choices()), np.ones(1))
        used_s = sum(self.shortest_s[:-1]) + np.arange(len(ways), dtype=float)
        return float(ways @ self._leaves_a_fit(used_s, len(self.shortest_s) - 1))

    @functools.cached_property
    def plans(self) -> Floats:
        """Every plan in whole-second steps."""
        plans: Floats = np.zeros((1, 0))
        for done, greens in enumerate(self._choices(), 1):
            plans = np.column_stack([plans.repeat(len(greens), 0), np.tile(greens, len(plans))])
            plans = plans[self._leaves_a_fit(plans.sum(axis=1), done) > 0]
        return np.column_stack([plans, self.total_s - plans.sum(axis=1)])

    def nearest(self, greens_s: Floats) -> Floats:
        """The allowed plan closest to `greens_s`."""
        low, high = -self.total_s - greens_s.max(), self.total_s - greens_s.min()
        for _ in range(60):
            shift = (low + high) / 2
            plan: Floats = np.clip(greens_s + shift, self.shortest_s, self.longest_s)
            low, high = (shift, high) if plan.sum() < self.total_s else (low, shift)
        return plan.round(9)


def by_enumeration(cost: Cost, bounds: GreenBounds, usual_s: Floats) -> Floats:
    """The cheapest plan. Ties are common, and go to the one nearest `usual_s`."""
    plans = np.vstack([usual_s, bounds.plans])
    costs = cost(plans)
    tied = plans[costs <= costs.min() + 1e-9]
    best: Floats = tied[((tied - usual_s) ** 2).sum(axis=1).argmin()]
    return best


def by_slsqp(smooth_cost: Cost, bounds: GreenBounds, usual_s: Floats, step_s: float) -> Floats:
    """A local minimum from `usual_s`, with every switch on a simulation step."""
    from scipy.optimize import minimize

    nudges = 0.25 * np.eye(len(usual_s))

    def cost_and_slope(greens_s: Floats) -> tuple[float, Floats]:
        costs = smooth_cost(np.vstack([greens_s, greens_s + nudges, greens_s - nudges]))
        longer, shorter = np.split(costs[1:], 2)
        return float(costs[0]), (longer - shorter) / 0.5

    found = minimize(
        cost_and_slope,
        usual_s,
        jac=True,
        method="SLSQP",
        bounds=list(zip(bounds.shortest_s, bounds.longest_s, strict=True)),
        constraints={"type": "eq", "fun": lambda g: g.sum() - bounds.total_s, "jac": np.ones_like},
        options={"maxiter": 40, "ftol": 1e-4},
    )
    ends_s = np.floor(np.cumsum(bounds.nearest(found.x)) / step_s + 0.5 + 1e-6) * step_s
    plans = np.vstack([usual_s, bounds.nearest(np.diff(ends_s, prepend=0.0))])
    best: Floats = plans[smooth_cost(plans).argmin()]
    return best
