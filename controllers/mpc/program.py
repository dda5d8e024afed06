"""The convex program that remains of (23)-(24) once it is fixed who passes before each red.

Under (24a) and (24b) a trajectory is a quadratic spline. Its control points are the variables here,
so the dynamics need no equations, and a vehicle has two variables a step where the paper has five:
one control point and the gap's slack. They describe the departure from holding the present speed.
"""

from typing import Any

import numpy as np

from sumo_mixed.arrays import Floats, Ints

from .problem import SIGNAL_SLACK_PER_M, Plan, Problem, ghr_blend
from .rows import Rows

Cuts = tuple[int, ...]
"""For each red, how many vehicles pass before it."""

SOLVER_SETTINGS: dict[str, Any] = {
    "eps_abs": 1e-5,
    "eps_rel": 1e-7,
    "eps_duality_gap_abs": 1e-4,
    "eps_duality_gap_rel": 1e-7,
    "max_iter": 100,
    "preconditioner_iter": 0,  # the rows are of one scale already
}


def _stencils(steps_s: Floats) -> tuple[Floats, Floats, Floats]:
    """A step's first speed, last speed and last position, from its three control points."""
    slope = 2 / np.convolve(steps_s, (1.0, 1.0))
    first = slope[:-1, None] * np.array([-1.0, 1.0, 0.0])
    last = slope[1:, None] * np.array([0.0, -1.0, 1.0])
    return first, last, np.array([0.0, 1.0, 0.0]) + last * steps_s[:, None] / 2


class Program:
    """Assembled once; another choice of cuts changes only bounds."""

    def __init__(self, problem: Problem, ranges: list[range]) -> None:
        self._problem = problem
        self._solver: Any = None
        count, steps = len(problem.stream), len(problem.knots_s) - 1
        self._steps_s = np.diff(problem.knots_s)
        self._first, self._last, self._position = _stencils(self._steps_s)
        self._accel = (self._last - self._first) / self._steps_s[:, None]
        self._coasting_m = problem.stream.speed_m_s[:, None] * problem.knots_s
        # The first two control points are fixed by (24d).
        points = np.full((count, steps + 2), -1)
        points[:, 2:] = np.arange(count * steps).reshape(count, steps)
        self._points = points[:, np.arange(steps)[:, None] + np.arange(3)]
        self._led = slice(0 if np.isfinite(problem.stream.gap_m[0]) else 1, None)
        self._size = count * steps
        self._gap_slack = self._new_variables((count - self._led.start) * steps).reshape(-1, steps)
        self._first_signal_slack = self._size
        capacity = count * (3 * steps + 2 * len(problem.reds))
        self._constraints = Rows(capacity)
        self._lower, self._upper = np.full(capacity, -np.inf), np.full(capacity, np.inf)
        self._bound_motion()
        self._keep_gaps()
        self._signal_rows = [
            self._obey_red(*each) for each in zip(problem.reds, ranges, strict=True)
        ]
        self._set_cost()
        self._matrix = self._constraints.matrix(self._size)

    def _new_variables(self, count: int) -> Ints:
        self._size += count
        return np.arange(self._size - count, self._size)

    def _bound_motion(self) -> None:
        """(7a) and (7b)."""
        problem, speed = self._problem, self._problem.stream.speed_m_s[:, None]
        rows = self._constraints.add((self._points, self._last))
        self._lower[rows] = np.repeat(-speed, len(self._steps_s))
        self._upper[rows] = (problem.speed_ceiling_m_s() - speed).ravel()
        rows = self._constraints.add((self._points, self._accel))
        self._lower[rows], self._upper[rows] = -problem.decel_m_s2, problem.accel_m_s2

    def _keep_gaps(self) -> None:
        """(5). Its slack needs no sign, since a negative one would cost and gain nothing."""
        problem, stream, led = self._problem, self._problem.stream, self._led
        ahead = np.concatenate([np.full_like(self._points[:1], -1), self._points[:-1]])
        own = self._position + stream.headway_s[led, None, None] * self._last
        rows = self._constraints.add(
            (self._points[led], own),
            (ahead[led], -self._position),
            (self._gap_slack[..., None], -1.0),
        )
        ahead_m = np.vstack([problem.leader_travel_m, self._coasting_m[:-1]])
        spare_m = stream.gap_m - problem.settings.min_gap_m - stream.headway_s * stream.speed_m_s
        self._upper[rows] = (spare_m[:, None] + ahead_m - self._coasting_m)[led, 1:].ravel()

    def _obey_red(self, red: tuple[int, int], cuts: range) -> tuple[slice, slice]:
        """The rows of (24c): for those that may pass, and for those that may wait."""
        slack = self._new_variables(len(self._points))[:, None]
        passing, waiting = (
            self._constraints.add(
                (self._points[part, knot - 1], self._position[knot - 1]), (slack[part], sign)
            )
            for part, knot, sign in (
                (slice(cuts[-1]), red[0], 1.0),
                (slice(cuts[0], None), red[1], -1.0),
            )
        )
        return passing, waiting

    def _set_cost(self) -> None:
        """(23), with (4) solved for its slack."""
        problem, settings, stream = self._problem, self._problem.settings, self._problem.stream
        root_s = np.sqrt(self._steps_s)[:, None]
        squares = Rows(3 * len(stream) * len(root_s))
        squares.add((self._points, settings.accel_weight**0.5 * root_s * self._accel))
        squares.add((self._gap_slack[..., None], settings.gap_slack_weight**0.5 * root_s))
        humans = (~stream.is_cav).nonzero()[0]
        blend = ghr_blend(self._steps_s, settings.update_s)[:, None]
        pull = ((1 - blend) * self._first + blend * self._last) / settings.adaptation_s
        scale = settings.ghr_slack_weight**0.5 * root_s
        rows = squares.add(
            (self._points[humans], scale * (self._accel + pull)),
            (self._points[humans - 1], -scale * pull),
        )
        closing = stream.speed_m_s[humans] - stream.speed_m_s[humans - 1]
        offsets = np.zeros(squares.count)
        offsets[rows] = np.outer(closing / settings.adaptation_s, scale).ravel()
        self._hessian, self._gradient = squares.sum_of_squares(offsets, self._size)
        self._gradient[self._points[:, -1, -1]] -= problem.distance_reward
        self._gradient[self._first_signal_slack :] = SIGNAL_SLACK_PER_M
        self._constant = offsets @ offsets - problem.distance_reward * self._coasting_m[:, -1].sum()

    def _apply(self, cuts: Cuts) -> None:
        """Set the signal rows' bounds. A row that does not apply gets one that it cannot break."""
        problem, order = self._problem, np.arange(len(self._points))
        far_m = problem.speed_ceiling_m_s()[:, 0] + problem.stream.speed_m_s
        far_m = far_m * problem.knots_s[-1] + 1.0
        for (start, end), (passing, waiting), cut in zip(
            problem.reds, self._signal_rows, cuts, strict=True
        ):
            least = np.where(order < cut, problem.pass_beyond_m, -1.0) - self._coasting_m[:, start]
            most = np.where(order < cut, far_m, problem.stop_within_m) - self._coasting_m[:, end]
            self._lower[passing] = least[: passing.stop - passing.start]
            self._upper[waiting] = most[len(order) - (waiting.stop - waiting.start) :]

    def solve(self, cuts: Cuts) -> Plan | None:
        """The best plan with these cuts, or None if PIQP does not converge."""
        import piqp

        self._apply(cuts)
        lower, upper = (each[: self._constraints.count] for each in (self._lower, self._upper))
        if self._solver is None:
            solver = self._solver = piqp.SparseSolver()
            solver.settings.kkt_solver = piqp.KKTSolver.sparse_ldlt_cond
            for name, value in SOLVER_SETTINGS.items():
                setattr(solver.settings, name, value)
            floor = np.where(np.arange(self._size) < self._first_signal_slack, -np.inf, 0.0)
            solver.setup(
                self._hessian, self._gradient, G=self._matrix, h_l=lower, h_u=upper, x_l=floor
            )
        else:
            self._solver.update(h_l=lower, h_u=upper)
        if self._solver.solve() != piqp.PIQP_SOLVED:
            return None
        result = self._solver.result
        points = np.append(result.x, 0.0)[self._points]
        travel_m = self._coasting_m.copy()
        travel_m[:, 1:] += (points * self._position).sum(axis=2)
        cost = result.info.primal_obj + self._constant
        return Plan(cost, (points * self._accel).sum(axis=2), travel_m)
