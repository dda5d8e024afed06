"""Plans are replayed through the continuous model, by an integrator that they do not use."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sumo_mixed.controllers.platoon.optimal_control import Problem, solve
from sumo_mixed.controllers.platoon.settings import PlanSettings
from sumo_mixed.models.energy import AKCELIK
from sumo_mixed.models.tanh_ovm import TanhOvm

OVM = TanhOvm()


def platoon(followers, duration_s=30.0):
    size = followers + 1
    state = -300 - 30.0 * np.arange(size), np.full(size, 14.129), np.full(size, 5.0)
    return Problem(*state, duration_s, 12.326, 15.0, OVM.law(), 2.0)


def replay(problem, solution):
    """The final positions and speeds, and the fuel."""

    def slope(_, state, control):
        position, speed = np.split(state[:-1], 2)
        accel = np.append(control, OVM.accel(-np.diff(position) - 5, speed[1:], speed[:-1]))
        return np.concatenate([speed, accel, [AKCELIK.fuel_ml_s(speed, accel).sum()]])

    state = np.concatenate([problem.position_m, problem.speed_m_s, [0.0]])
    for step_s, change in zip(
        np.diff(solution.time_s), np.diff(solution.speed_m_s[0]), strict=True
    ):
        state = solve_ivp(slope, (0, step_s), state, args=(change / step_s,), max_step=0.25).y[
            :, -1
        ]
    return *np.split(state[:-1], 2), state[-1]


# From a separate multiple-shooting solution of the printed problem. The followers' acceleration
# limit binds at n = 10, so only `hard_limits` poses the same problem there.
@pytest.mark.parametrize(
    ("followers", "hard_limits", "fuel_ml"),
    [(1, False, 64.2), (5, False, 226.3), (1, True, 64.2), (10, True, 564.1)],
)
def test_reference_fuel(followers, hard_limits, fuel_ml):
    problem = platoon(followers)
    solution = solve(problem, PlanSettings(hard_limits=hard_limits))
    position, speed, fuel = replay(problem, solution)
    assert solution.converged
    assert fuel == pytest.approx(fuel_ml, rel=0.02)
    assert -0.1 < position[0] < 1e-3
    assert speed == pytest.approx(12.326, abs=0.15)


@pytest.mark.parametrize("duration_s", [30.0, 55.0, 100.0])
def test_ten_followers_arrive_steady_however_long_the_wait(duration_s):
    problem = platoon(10, duration_s)
    solution = solve(problem, PlanSettings())
    position, speed, _ = replay(problem, solution)
    accel = np.diff(solution.speed_m_s[0]) / np.diff(solution.time_s)
    assert solution.converged
    assert position[0] == pytest.approx(0, abs=0.1)
    assert speed == pytest.approx(12.326, abs=1.0)
    assert accel.min() >= -6.001 and accel.max() <= 3.001
    assert solution.speed_m_s[0].min() >= -1e-3 and solution.speed_m_s[0].max() <= 15.001


def test_the_leader_stays_behind_a_limit_that_it_would_otherwise_pass():
    times, limits = np.array([0.0, 25.0, 50.0]), np.array([-250.0, -250.0, 60.0])
    free = solve(platoon(1, 50.0), PlanSettings())
    held = solve(replace(platoon(1, 50.0), limit=(times, limits)), PlanSettings())
    allowed = np.interp(free.time_s, times, limits)
    assert (free.position_m[0] - allowed).max() > 20
    assert held.converged and (held.position_m[0] - allowed).max() < 1e-3


def test_an_unreachable_line_is_reported():
    assert not solve(platoon(1, 15.0), PlanSettings()).converged
