"""The H2 gain against the paper's own route to it, the semidefinite program (29)."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from sumo_mixed import InputError
from sumo_mixed.experiments.ring.analysis import expected_energy_m2_s3
from sumo_mixed.models.h2 import H2Weights, design_h2
from sumo_mixed.models.ring import RingModel
from sumo_mixed.networks.ring import Scatter

# From (29) for the paper's ring in Clarabel, with the mean of the gap gains removed.
GAP_GAINS = [
    -0.16664, 0.36000, 0.38193, 0.33669, 0.24986, 0.14853, 0.05482, -0.01795, -0.06574,
    -0.09165, -0.10255, -0.10573, -0.10671, -0.10849, -0.11197, -0.11691, -0.12288, -0.12978,
    -0.13781, -0.14701,
]  # fmt: skip
SPEED_GAINS = [
    1.19231, 0.12130, 0.01484, -0.06478, -0.10973, -0.12162, -0.10897, -0.08329, -0.05529,
    -0.03223, -0.01719, -0.00972, -0.00748, -0.00785, -0.00896, -0.01004, -0.01113, -0.01255,
    -0.01416, -0.01477,
]  # fmt: skip


def test_gain_of_the_papers_ring():
    gain = design_h2(RingModel()).gain[0]
    assert gain[::2] == pytest.approx(GAP_GAINS, abs=1e-4)
    assert gain[1::2] == pytest.approx(SPEED_GAINS, abs=1e-4)


@pytest.mark.parametrize(
    ("squared", "cost", "slowest"),
    [(False, 4.355473, -0.195711 + 0.411582j), (True, 1.011276, -0.251873 + 0.706608j)],
)
def test_cost_and_slowest_pole_under_both_readings(squared, cost, slowest):
    design = design_h2(RingModel(), H2Weights(squared=squared))
    assert design.cost == pytest.approx(cost, abs=1e-6)
    assert design.poles[0] == pytest.approx(slowest, abs=1e-6)


@pytest.mark.parametrize(
    "ring", [RingModel(vehicles=6), RingModel(vehicles=7, avs=(2, 5), target_speed_m_s=18)]
)
def test_riccati_agrees_with_the_semidefinite_program(ring, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    gain, cost, _ = import_module("bench.ring").solve_sdp(ring, "CLARABEL")
    design = design_h2(ring)
    assert design.gain == pytest.approx(gain, abs=2e-4)
    assert design.cost == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("squared", [False, True])
def test_only_the_ratios_of_the_weights_set_the_gain(squared):
    usual = design_h2(RingModel(), H2Weights(squared=squared))
    tripled = design_h2(RingModel(), H2Weights(gap=0.09, speed=0.45, accel=3, squared=squared))
    assert tripled.gain == pytest.approx(usual.gain, abs=1e-8)
    assert tripled.cost == pytest.approx(usual.cost * (9 if squared else 3))


def test_one_av_stabilises_a_hundred_vehicles():
    ring = RingModel(vehicles=100)
    dynamics, inputs = ring.system()
    rates = np.sort(np.linalg.eigvals(dynamics - inputs @ design_h2(ring).gain).real)
    assert rates[-1] == pytest.approx(0, abs=1e-8)
    assert rates[-2] < -0.02


def test_a_gain_lost_in_rounding_is_refused():
    with pytest.raises(InputError, match="rounding"):
        design_h2(RingModel(), H2Weights(gap=1e-15, speed=1e15, squared=True))


@pytest.mark.parametrize("avs", [(1,), (3, 10, 11)])
@pytest.mark.parametrize("shortfall_m", [0, 1])
def test_final_state_is_where_the_linear_system_ends(avs, shortfall_m):
    ring = RingModel(avs=avs, target_speed_m_s=16)
    gain, (dynamics, inputs) = design_h2(ring).gain, ring.system()
    aims_m = np.where(ring.is_av, ring.av_gap_m - shortfall_m, ring.human_gap_m)
    start = np.column_stack([20 - aims_m, np.full(20, 15 - 16)]).ravel()
    end = expm(500 * (dynamics - inputs @ gain)) @ start
    gaps_m, final = aims_m + end[::2], ring.final_state(gain, ring.av_gap_m - shortfall_m)
    assert 16 + end[1::2] == pytest.approx(final.speed_m_s)
    assert gaps_m[~ring.is_av] == pytest.approx(final.human_gap_m)
    assert gaps_m[ring.is_av] == pytest.approx(final.av_gaps_m)
    assert (final.speed_m_s == pytest.approx(16)) == (shortfall_m == 0)


def test_expected_energy_is_the_mean_over_random_starts():
    ring, rng = RingModel(vehicles=6, avs=(1, 4), target_speed_m_s=16), np.random.default_rng(1)
    design, (dynamics, inputs) = design_h2(ring), ring.system()
    shifts_m, state = rng.uniform(-4, 4, (6, 5000)), np.empty((12, 5000))
    aims_m = np.where(ring.is_av, ring.av_gap_m, ring.human_gap_m)[:, None]
    state[::2] = 20 + np.roll(shifts_m, 1, axis=0) - shifts_m - aims_m
    state[1::2] = 15 + rng.uniform(-2, 2, (6, 5000)) - 16
    step, power = expm(0.05 * (dynamics - inputs @ design.gain)), []
    for _ in range(400):
        power.append(np.mean((design.gain @ state) ** 2))
        state = step @ state
    expected = expected_energy_m2_s3(ring, design, Scatter())
    assert np.trapezoid(power, dx=0.05) == pytest.approx(expected, rel=0.03)
