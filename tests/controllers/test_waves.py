"""DeeP-LCC, and the other controllers of waves on an open road."""

import cvxpy as cp
import numpy as np
import pytest
from support import incidents, simulate

from sumo_mixed import InputError
from sumo_mixed.controllers.deep_lcc.problem import Problem, Record, hankel
from sumo_mixed.controllers.deep_lcc.settings import DeepLccSettings
from sumo_mixed.controllers.foresight import ForesightSettings, smoothest

PAPER = {
    "network.kind": "convoy",
    "network.humans": "ovm",
    "network.cavs": [3, 6],
    "network.first_fuelled": 3,
    "network.lead_in_s": 120,
    "network.step_s": 0.05,
}
SWINGS = {
    "network.kind": "convoy",
    "network.leader": "sine",
    "network.dip_m_s": 12,
    "network.period_s": 40,
    "network.cavs": [1],
}


def linear_record(rng, steps):
    """A CAV behind the head, and a noisy human behind it."""
    accel, head = rng.uniform(-1, 1, (2, steps, 1))
    state, outputs = np.zeros(4), []
    for u, e in zip(accel[:, 0], head[:, 0], strict=True):
        cav, human, _, gap = state
        outputs.append(state[:3].copy())
        follows = 0.9 * gap - 1.5 * human + 0.9 * cav + rng.uniform(-0.1, 0.1)
        state += 0.1 * np.array([u, follows, e - cav, cav - human])
    return Record(accel, head, np.array(outputs))


@pytest.mark.parametrize("scale", [0.1, 8])
def test_the_reduced_problem_solves_the_papers(scale):
    """At the larger scale, bounds are active."""
    rng, own = np.random.default_rng(1), DeepLccSettings(past_weight=1e4, max_gap_m=22)
    data = linear_record(rng, 200)
    past = Record(*(scale * each[-5:] for each in linear_record(rng, 40)))
    (up, uf), (ep, ef), (yp, yf) = (np.split(hankel(k, 15), [5 * k.shape[1]]) for k in data)
    g = cp.Variable(up.shape[1])
    cost = cp.sum_squares(cp.multiply(np.tile([1, 1, 0.5], 10) ** 0.5, yf @ g))
    cost += 0.1 * cp.sum_squares(uf @ g) + 3 * cp.sum_squares(g)
    cost += 1e4 * cp.sum_squares(yp @ g - past.outputs.ravel())
    rules = [up @ g == past.accel.ravel(), ep @ g == past.head_speed.ravel(), ef @ g == 0]
    rules += [uf @ g >= -5, uf @ g <= 2, yf[2::3] @ g >= -15, yf[2::3] @ g <= 2]
    cp.Problem(cp.Minimize(cost), rules).solve("CLARABEL")
    assert (np.isclose(uf @ g.value, 2).any() or np.isclose(uf @ g.value, -5).any()) == (scale > 1)
    ours = Problem(data, 5, 10, 3.0, own).first_accel(past, 20.0)
    assert ours == pytest.approx(uf[:1] @ g.value, rel=0.02, abs=1e-3)


@pytest.mark.parametrize(
    ("leader", "humans_ml", "change_pct", "within"),
    # The braking's 420.7 mL is the authors' model under SUMO's update of positions.
    [("hard-braking", 420.7, -25.0, 4.0), ("nedc", 1872.7, -2.6, 1.0)],
)
def test_deep_lcc_saves_what_its_authors_found(leader, humans_ml, change_pct, within):
    plain, own = (simulate(m, {"network.leader": leader}, base=PAPER) for m in ("none", "deep-lcc"))
    before, after = (each.metrics["followers_fuel_ml"] for each in (plain, own))
    assert before == pytest.approx(humans_ml, rel=0.003)
    assert 100 * (after / before - 1) == pytest.approx(change_pct, abs=within)
    assert own.metrics["max_cav_gap_m"] < 40 and own.metrics["solver_failures"] == 0
    assert incidents(own) == [0, 0, 0] and not own.warnings


@pytest.mark.parametrize("more", [{}, {"network.humans": "idm", "network.mean_gap_m": 12}])
def test_deep_lcc_calms_a_ring_without_slowing_it(more):
    ring = {"network.kind": "ring", "network.duration_s": 240, "network.braking.at_s": 120}
    plain, own = (simulate(m, more, 0.1, base=ring).metrics for m in ("none", "deep-lcc"))
    assert own["final_speed_spread_m_s"] < 0.5 * plain["final_speed_spread_m_s"]
    assert own["final_speed_m_s"] > plain["final_speed_m_s"]


@pytest.mark.parametrize("settings", [{"network.followers": 20}, {"v2x.packet_loss": 0.3}])
def test_deep_lcc_serves_a_long_line_or_a_poor_radio(settings):
    base = {"network.kind": "convoy", "network.lead_in_s": 120}
    plain, own = (simulate(m, settings, 0.3, base=base) for m in ("none", "deep-lcc"))
    assert own.metrics["dip_growth"] < plain.metrics["dip_growth"] and incidents(own) == [0, 0, 0]


def test_deep_lcc_says_when_it_had_no_time_to_learn():
    assert "A wave came while" in simulate("deep-lcc", base=SWINGS).warnings[0]
    short = {"network.leader": "hard-braking"}
    assert "The run ended while" in simulate("deep-lcc", short, base=SWINGS).warnings[0]
    with pytest.raises(InputError, match=r"raise deep-lcc\.data_s"):
        simulate("deep-lcc", {"deep-lcc.data_s": 5}, base=SWINGS)
    with pytest.raises(InputError, match="one fixed line"):
        simulate("deep-lcc")


@pytest.mark.parametrize("method", ["follower-stopper", "pi-saturation", "mpc"])
def test_a_longer_gap_buys_a_smoother_drive(method):
    def run(gap_m):
        settings = {f"{method}.recent.max_gap_m": gap_m, "mpc.desired_speed": "recent"}
        return simulate(method, settings, base=SWINGS).metrics

    plain, near, far = simulate("none", base=SWINGS).metrics, run(50), run(150)
    assert near["max_cav_gap_m"] < 75 and near["max_cav_gap_m"] < far["max_cav_gap_m"] < 150
    assert far["speed_sd_growth"] < min(near["speed_sd_growth"], 0.8 * plain["speed_sd_growth"])
    assert near["collisions"] == far["collisions"] == 0


@pytest.mark.parametrize("method", ["follower-stopper", "pi-saturation"])
def test_they_let_traffic_through_a_road_that_vehicles_enter(method):
    base = {"network.kind": "freeway", "network.volume_veh_h": 900, "network.vehicles": 30}
    outcome = simulate(method, None, 0.3, base=base)
    assert outcome.metrics["delay_s"] < 3 and incidents(outcome) == [0, 0, 0]


def test_with_room_for_the_whole_swing_foresight_holds_one_speed():
    ahead = 20 - 5 * np.sin(np.linspace(0, 4 * np.pi, 161))
    speeds, gaps = smoothest(ahead, 0.5, 20, 90, ForesightSettings())
    assert speeds == pytest.approx(20, abs=0.01)
    assert gaps.min() == pytest.approx(90 - 5 * 40 / np.pi, abs=0.3)


def test_foresight_keeps_its_gap_and_beats_a_real_controller():
    real = simulate("follower-stopper", {"follower-stopper.recent.max_gap_m": 60}, base=SWINGS)
    bound = simulate("foresight", {"foresight.max_gap_m": 60}, base=SWINGS).metrics
    assert bound["max_cav_gap_m"] == pytest.approx(60, abs=1)
    assert bound["followers_fuel_l_per_100km"] < real.metrics["followers_fuel_l_per_100km"]
    with pytest.raises(InputError, match=r"network\.cavs = \[1\]"):
        simulate("foresight", {"network.cavs": [2]}, base=SWINGS)
