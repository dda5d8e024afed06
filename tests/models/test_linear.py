"""The linear models against closed forms and the papers' theorems."""

import numpy as np
import pytest

from sumo_mixed import Idm, InputError
from sumo_mixed.models.cosine_ovm import CosineOvm
from sumo_mixed.models.linear import (
    LinearDriver,
    chain_system,
    controllability_rank,
    linearise,
    ring_system,
)
from sumo_mixed.models.ring import RingModel, steady_speed

PAPER = LinearDriver(0.3 * np.pi, 1.5, 0.9)
DEGENERATE = LinearDriver(0.54, 1.5, 0.9)


def gains(driver):
    return list(vars(driver).values())


def test_ovm_gains_are_equation_8():
    assert gains(linearise(CosineOvm(), 15)) == pytest.approx(gains(PAPER), abs=1e-8)


def test_idm_gains_are_its_derivatives():
    idm, speed = Idm(), 10.0
    gap, wanted = idm.equilibrium_gap(speed), 2 + 1.6 * speed
    pressure = 2 * 0.73 * wanted / gap**2
    leader = pressure * speed / (2 * np.sqrt(0.73 * 1.67))
    own = 4 * 0.73 * speed**3 / 16**4 + pressure * 1.6 + leader
    assert gains(linearise(idm, speed)) == pytest.approx([pressure * wanted / gap, own, leader])
    assert steady_speed(idm, gap) == pytest.approx(speed)


@pytest.mark.parametrize(("model", "speed"), [(Idm(), 16), (CosineOvm(), 31), (CosineOvm(), 0)])
def test_a_speed_with_no_steady_state_is_refused(model, speed):
    with pytest.raises(InputError, match="cannot follow steadily"):
        linearise(model, speed)


@pytest.mark.parametrize(("damping", "is_stable"), [(0.9, False), (1.26, False), (1.28, True)])
def test_three_stability_tests_agree(damping, is_stable):
    # By (13) the boundary is at a damping of (pi - 0.6) / 2 = 1.271.
    ring = RingModel(CosineOvm(damping_per_s=damping), vehicles=200)
    assert (ring.driver.string_margin_per_s2 >= 0) == is_stable
    assert (ring.driver.amplification(np.linspace(0.01, 3, 300)).max() < 1) == is_stable
    assert (ring.human_only_growth_per_s < 0) == is_stable


def test_human_only_poles_are_the_eigenvalues():
    ring = RingModel()
    eigenvalues = np.linalg.eigvals(ring_system([PAPER] * 20)[0])
    distances = np.abs(eigenvalues[:, None] - np.append(ring.human_only_poles(), 0))
    assert distances.min(axis=1).max() < 1e-7
    assert ring.human_only_growth_per_s == pytest.approx(0.0269085, abs=1e-7)


@pytest.mark.parametrize("count", [2, 5, 20, 100])
def test_rank_follows_theorem_2(count):
    assert controllability_rank(*ring_system([None] + [PAPER] * (count - 1))) == 2 * count - 1
    assert controllability_rank(*ring_system([None] + [DEGENERATE] * (count - 1))) == count


def test_rank_of_a_chain():
    assert controllability_rank(*chain_system([PAPER] * 50)) == 102
    assert controllability_rank(*chain_system([DEGENERATE] * 50)) == 52


def test_rank_agrees_with_kalmans_matrix_where_that_is_small():
    rng = np.random.default_rng(1)
    for _ in range(50):
        dynamics, inputs = (rng.choice([0, 0, 0, 0.5, -1], (5, width)) for width in (5, 2))
        kalman = np.hstack([np.linalg.matrix_power(dynamics, i) @ inputs for i in range(5)])
        assert controllability_rank(dynamics, inputs) == np.linalg.matrix_rank(kalman)


def test_only_the_sum_of_the_gaps_is_out_of_reach():
    ring = RingModel(avs=(1, 2, 12))
    assert ring.uncontrollable_mode @ np.hstack(ring.system()) == pytest.approx(0)
    assert ring.controllability_rank == 39
    assert ring.uncontrollable_poles.tolist() == [0]
    assert ring.is_stabilisable


def test_a_degenerate_ring_is_still_stabilisable():
    # V then has a slope of 0.9 at the middle gap, so the gap gain is 0.54.
    ring = RingModel(CosineOvm(top_speed_m_s=54 / np.pi))
    assert ring.driver.controllability_margin_per_s2 == pytest.approx(0, abs=1e-8)
    assert ring.uncontrollable_poles == pytest.approx([0] + [-0.6] * 19)
    assert ring.is_stabilisable


def test_reachable_speeds_and_gaps():
    assert RingModel().max_speed_m_s == pytest.approx(16.650123)
    assert RingModel(avs=(1, 11)).max_speed_m_s == pytest.approx(18.459238)
    lifted = RingModel(target_speed_m_s=16)
    assert (lifted.human_gap_m, lifted.av_gap_m) == pytest.approx((20.637092, 7.895247))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"target_speed_m_s": 16.7}, "above 0 and below 16.65"),
        ({"target_speed_m_s": -1}, "above 0 and below 16.65"),
        ({"mean_gap_m": 40}, "below 30"),
        ({"mean_gap_m": 3}, "nobody can move"),
        ({"avs": ()}, "at least one"),
        ({"avs": (0,)}, "from 1 to 20"),
        ({"avs": (2, 2)}, "each once"),
    ],
)
def test_impossible_rings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        RingModel(**settings)
