"""The paper's quadratic program, reduced once to the inputs and gaps over the horizon.

Any trajectory of a linear system is a combination g of recorded windows. The cost is quadratic in
g, so for given inputs and gaps the best g has a closed form. What is left has some 200 unknowns
with plain bounds, in place of 2,000, and the same solution.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sumo_mixed.arrays import Floats

from .settings import DeepLccSettings


class Record(NamedTuple):
    """Departures from a steady state, with a row for each step."""

    accel: Floats
    """Of each CAV, over the coming step."""
    head_speed: Floats
    outputs: Floats
    """Each follower's speed, and then each CAV's gap."""


def hankel(series: Floats, depth: int) -> Floats:
    """A column for each window of `depth` steps, with one step's values after another's."""
    windows = sliding_window_view(series, depth, axis=0)
    return windows.transpose(2, 1, 0).reshape(depth * series.shape[1], -1)


class Problem:
    """It predicts that the head vehicle holds the steady speed."""

    def __init__(
        self, data: Record, past: int, horizon: int, data_weight: float, settings: DeepLccSettings
    ) -> None:
        from scipy.linalg import cho_factor, cho_solve

        self._settings, self._cavs = settings, data.accel.shape[1]
        (u_past, u_next), (e_past, e_next), (y_past, y_next) = (
            np.split(hankel(each, past + horizon), [past * each.shape[1]]) for each in data
        )
        followers = data.outputs.shape[1] - self._cavs
        is_gap = np.tile(np.arange(followers + self._cavs) >= followers, horizon)
        weights = np.where(is_gap, settings.gap_weight, settings.speed_weight)
        cost = (y_next.T * weights) @ y_next + settings.accel_weight * u_next.T @ u_next
        cost[np.diag_indices_from(cost)] += data_weight
        rows = np.vstack([u_next, y_next[is_gap], u_past, e_past, y_past, e_next])
        # The least cost at which `rows @ g` is b, is b' inverse(spread) b. A row with a weight on
        # its misfit, in place of an equality, has the inverse of that weight added.
        spread = rows @ cho_solve(cho_factor(cost), rows.T)
        self._size, known = 2 * len(u_next), len(u_past) + len(e_past) + len(y_past)
        # The head's rows are soft too, or data from a head at one speed would admit no g at all.
        soft = np.arange(self._size + len(u_past), len(rows))
        spread[soft, soft] += 1 / settings.past_weight
        spread[np.diag_indices_from(spread)] += 1e-10 * spread.diagonal().max()
        hessian = np.linalg.inv(spread)[: self._size]
        self._hessian = np.asfortranarray(hessian[:, : self._size])
        self._from_past = hessian[:, self._size : self._size + known]
        self._unbounded = -np.linalg.solve(self._hessian, self._from_past)

    def first_accel(self, past: Record, steady_gap_m: float) -> Floats | None:
        """None if the solver fails."""
        settings, known = self._settings, np.concatenate([each.ravel() for each in past])
        bounds = [
            (-settings.decel_m_s2, settings.min_gap_m - steady_gap_m),
            (settings.accel_m_s2, settings.max_gap_m - steady_gap_m),
        ]
        lowest, highest = np.repeat(bounds, self._size // 2, axis=1)
        plan = self._unbounded @ known
        if ((plan < lowest) | (plan > highest)).any():
            import piqp

            solver = piqp.DenseSolver()
            solver.setup(P=self._hessian, c=self._from_past @ known, x_l=lowest, x_u=highest)
            if solver.solve() != piqp.PIQP_SOLVED:
                return None
            plan = np.array(solver.result.x)
        return np.asarray(plan[: self._cavs])
