"""The closed forms (19), (21) and (22) against the numerical optimum of (8)."""

import numpy as np
import pytest

from sumo_mixed.models.two_vehicle import TwoVehicles

STEPS = 400


def numerical_optimum(pair, speed_lead_m_s):
    """Step midpoints and the CAV's accelerations. Every state is affine in those, so (8) is a
    quadratic whose minimum one linear solve finds."""
    step_s = pair.horizon_s / STEPS
    times_s = (np.arange(STEPS) + 0.5) * step_s
    decay = np.exp(-step_s / pair.adaptation_s)
    # A column for each step's acceleration, and a last one for the constant.
    cav, human, lead = np.eye(STEPS, STEPS + 1), [], np.append(np.zeros(STEPS), speed_lead_m_s)
    for accel in cav:
        after = decay * lead + (1 - decay) * pair.adaptation_s * accel
        human.append(accel - (after - lead) / step_s)
        lead = after
    human = np.array(human)
    reward = pair.cav_distance_weight * cav + pair.human_distance_weight * human
    squares = pair.cav_accel_weight * cav.T @ cav + pair.human_accel_weight * human.T @ human
    pull = (pair.horizon_s - times_s) @ reward / 2 - squares[-1]
    return times_s, np.linalg.solve(squares[:-1, :-1], pull[:-1])


def make(horizon_s=10, **changes):
    weights = {"cav_distance_weight": 0.05, "human_distance_weight": 0.08, "cav_accel_weight": 1}
    return TwoVehicles(horizon_s=horizon_s, **weights | changes)


@pytest.mark.parametrize("speed_lead_m_s", [-3, 0, 5])
def test_19_is_optimal_from_any_speeds(speed_lead_m_s):
    pair = make()
    times_s, accel = numerical_optimum(pair, speed_lead_m_s)
    np.testing.assert_allclose(pair.optimal_accel_m_s2(times_s), accel, atol=1e-4)


@pytest.mark.parametrize("horizon_s, weight, adaptation_s", [(10, 1, 4), (4, 0.3, 4), (20, 3, 2)])
def test_21_is_optimal_from_the_speeds_of_22_only(horizon_s, weight, adaptation_s):
    pair = make(horizon_s, human_accel_weight=weight, adaptation_s=adaptation_s)
    times_s, accel = numerical_optimum(pair, pair.speed_lead_m_s())
    np.testing.assert_allclose(pair.optimal_accel_m_s2(times_s), accel, atol=1e-4)
    _, from_equal_speeds = numerical_optimum(pair, 0.0)
    assert abs(from_equal_speeds[0] - accel[0]) > 0.02


def test_22_is_finite_with_no_weight_on_the_human():
    nearly = make(human_accel_weight=1e-9).speed_lead_m_s()
    assert make().speed_lead_m_s() == pytest.approx(nearly)
