"""Problem (34) as a nonlinear program, in two ways. Each solver is built once for a platoon size.

Both take the same inputs and start their constraints with the leader's speed, acceleration and
position, a row of one value per interval for each.
"""

import functools
from typing import Any

from sumo_mixed.models.energy import ArrbLaw, arrb_ml_s

POWER_SMOOTHING_KW, ACCEL_SMOOTHING_M_S2, GAP_SMOOTHING_M = 1.0, 0.1, 0.2
GAP_WEIGHT, ACCEL_WEIGHT = 0.1, 100.0
"""The price of a follower's breaking (30) and (32), in mL per second and squared excess."""
_QUIET = {"print_level": 0, "sb": "yes", "tol": 1e-4}
_LEAN = {
    "mu_init": 1e-2,
    # Second-order corrections make the iterates cycle around the fuel model's kinks.
    "max_soc": 0,
    # The systems are small and banded, so scaling and refining them only costs time.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
}


def spline_nodes(points: Any, before_s: Any, after_s: Any) -> tuple[Any, Any]:
    """A spline's positions and speeds, from its control points and the intervals at each node."""
    speed = 2 * (points[:, 1:] - points[:, :-1]) / (before_s + after_s)
    return points[:, :-1] + speed * before_s / 2, speed


class _Symbols:
    """The inputs of a solver, and the paper's formulas on arrays with a row for each vehicle."""

    def __init__(self, size: int, intervals: int, fuel: ArrbLaw) -> None:
        import casadi

        self.ca, self._fuel, symbol = casadi, fuel, casadi.SX.sym
        self.position, self.speed, self._length = (symbol(name, size) for name in "xvl")
        self.steps, self._law, goal = symbol("h", 1, intervals), symbol("law", 6), symbol("goal", 5)
        *self._terminal, self.safe_gap, self.max_accel = casadi.vertsplit(goal)
        given = self.position, self.speed, self._length, self.steps, self._law, goal
        self._inputs = casadi.veccat(*given)

    def gaps(self, position: Any) -> Any:
        return position[:-1, :] - position[1:, :] - self._length[:-1, :]

    def following(self, position: Any, speed: Any) -> Any:
        """The followers' accelerations, (5) and (6)."""
        sensitivity, damping, middle, swing, steepness, shift = self.ca.vertsplit(self._law)
        optimal = middle + swing * self.ca.tanh(steepness * self.gaps(position) - shift)
        return sensitivity * (optimal - speed[1:, :]) + damping * (speed[:-1, :] - speed[1:, :])

    def fuel_rate(self, speed: Any, accel: Any) -> Any:
        """The platoon's, (21)."""
        rates = arrb_ml_s(speed, accel, self._fuel, POWER_SMOOTHING_KW, ACCEL_SMOOTHING_M_S2)
        return self.ca.sum1(rates)

    def excess(self, amount: Any, smoothing: float) -> Any:
        """The sum over vehicles of max(amount, 0) squared."""
        return self.ca.sum1((amount + self.ca.sqrt(amount * amount + smoothing**2)) ** 2) / 4

    def solver(
        self, unknown: Any, running: Any, end: tuple[Any, Any], rows: list[Any], ipopt: Any
    ) -> Any:
        """IPOPT on (19), given the running cost and the final positions and speeds."""
        ca, (final_speed, position_weight, speed_weight) = self.ca, self._terminal
        terminal = position_weight * end[0][0] ** 2 + speed_weight * ca.sumsqr(end[1] - final_speed)
        constraints = ca.veccat(*(row.T for row in rows))
        nlp = {"x": unknown, "p": self._inputs, "f": running + terminal, "g": constraints}
        options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        return ca.nlpsol("platoon", "ipopt", nlp, options | {"no_nlp_grad": True, "ipopt": ipopt})


@functools.lru_cache(maxsize=128)
def collocation(size: int, intervals: int, fuel: ArrbLaw, max_iterations: int) -> Any:
    """Every position is a quadratic spline in time, with one unknown for each interval.

    The followers obey their model on average over each interval, which stays stable over the long
    intervals of a long wait. Their limits are penalties, so no state of theirs is infeasible.
    """
    given = _Symbols(size, intervals, fuel)
    ca, steps = given.ca, given.steps
    unknown, none = ca.SX.sym("points", size, intervals), ca.SX.zeros(size, 1)
    step_s = ca.repmat(steps, size, 1)
    points = ca.horzcat(given.position, given.position + given.speed * steps[0] / 2, unknown)
    position, speed = spline_nodes(points, ca.horzcat(none, step_s), ca.horzcat(step_s, none))
    accel = (speed[:, 1:] - speed[:, :-1]) / step_s
    mean_position, mean_speed = ((each[:, 1:] + each[:, :-1]) / 2 for each in (position, speed))
    # The exact mean is unstable over long intervals, where the mean of the two ends is not.
    mean_position -= accel * ca.fmin(step_s, 2) ** 2 / 12
    rate, rows = given.fuel_rate(mean_speed, accel), [speed[0, 1:], accel[0, :], position[0, 1:]]
    if size > 1:
        rows.append(accel[1:, :] - given.following(mean_position, mean_speed))
        too_close = given.safe_gap - given.gaps(mean_position)
        rate += GAP_WEIGHT * given.excess(too_close, GAP_SMOOTHING_M)
        rate += ACCEL_WEIGHT * given.excess(accel[1:, :] - given.max_accel, ACCEL_SMOOTHING_M_S2)
    ipopt = _QUIET | _LEAN | {"max_iter": max_iterations}
    end = position[:, -1], speed[:, -1]
    return given.solver(ca.vec(unknown), ca.dot(rate, steps), end, rows, ipopt)


@functools.lru_cache(maxsize=128)
def shooting(size: int, intervals: int, fuel: ArrbLaw, max_iterations: int, substeps: int) -> Any:
    """Multiple shooting with Runge-Kutta steps, and every limit as a constraint at the nodes.

    The unknowns are all positions and speeds at each interval's end. After the leader's rows come
    the continuity of all but its speed, then the followers' speeds, accelerations and gaps.
    """
    given = _Symbols(size, intervals, fuel)
    ca, steps = given.ca, given.steps
    unknown = ca.SX.sym("states", 2 * size, intervals)
    state = ca.horzcat(ca.vertcat(given.position, given.speed), unknown[:, :-1])
    control = (unknown[size, :] - state[size, :]) / steps
    step_s = ca.repmat(steps / substeps, 2 * size + 1, 1)

    def slope(at: Any) -> Any:
        position, speed = at[:size, :], at[size:-1, :]
        accel = ca.vertcat(control, given.following(position, speed)) if size > 1 else control
        return ca.vertcat(speed, accel, given.fuel_rate(speed, accel)) * step_s

    state = ca.vertcat(state, ca.SX.zeros(1, intervals))
    for _ in range(substeps):
        first = slope(state)
        second = slope(state + first / 2)
        third = slope(state + second / 2)
        state = state + (first + 2 * second + 2 * third + slope(state + third)) / 6
    position, speed, jumps = unknown[:size, :], unknown[size:, :], state[:-1, :] - unknown
    rows = [speed[0, :], control, position[0, :], jumps[:size, :]]
    if size > 1:
        rows += [jumps[size + 1 :, :], speed[1:, :], given.following(position, speed)]
        rows.append(given.gaps(position))
    ipopt, end = _QUIET | {"max_iter": max_iterations}, (position[:, -1], speed[:, -1])
    return given.solver(ca.vec(unknown), ca.sum2(state[-1, :]), end, rows, ipopt)
