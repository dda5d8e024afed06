import numpy as np
import pytest
from arterial_runs import compiled, in_sumo

from sumo_mixed.errors import InputError
from sumo_mixed.networks.arterial import Arterial
from sumo_mixed.retiming.corridor import COLUMNS
from sumo_mixed.settings import validate

INCIDENTS = ("collisions", "red_light_runs", "teleports")


@pytest.mark.parametrize(
    ("penetration", "network"),
    [
        (0, {"offsets_s": (28, 30)}),
        (0.6, {"offsets_s": (50, 10)}),
        (1, {"offsets_s": (20, 0, 44), "lengths_m": (300, 200, 500, 350), "step_s": 0.5}),
        (0.4, {"offsets_s": (9,), "lengths_m": (100, 200), "volume_to_capacity": 1.3}),
    ],
    ids=["humans", "mixed", "four signals", "queue beyond the entry"],
)
def test_the_compiled_simulator_agrees_with_sumo(penetration, network):
    metrics = in_sumo("trig-eco", penetration, network).metrics
    expected = {name: metrics[name] for name in COLUMNS}
    assert compiled(penetration, network) == pytest.approx(expected, rel=0.005)
    assert not any(metrics[name] for name in (*INCIDENTS, "unfinished"))


def test_without_the_guard_both_count_the_same_red_light_runs():
    network = {"offsets_s": (45, 5), "volume_to_capacity": 1, "duration_s": 900}
    runs = in_sumo("trig-eco", 0.6, network, {"guard.enabled": False}).metrics["red_light_runs"]
    assert compiled(0.6, network, is_guarded=False)["red_light_runs"] == runs > 0


def test_lone_vehicles_take_the_times_of_table_3_and_eco_driving_saves_fuel():
    network = {"arrivals": "single", "offsets_s": (36, 36)}
    human, eco = compiled(0, network), compiled(1, network)
    assert human["corridor_time_s"] == pytest.approx(94.9, abs=1.5)
    assert eco["corridor_time_s"] == pytest.approx(93.5, abs=1.5)
    assert eco["arrb_fuel_ml"] < 0.85 * human["arrb_fuel_ml"]


def test_a_free_trip_has_the_time_and_fuel_of_steady_cruising():
    network = {"arrivals": "regular", "duration_s": 6, "entry_speed_m_s": 18, "offsets_s": "20:25"}
    metrics = in_sumo("none", 0, network).metrics
    rate_ml_s = 0.444 + 0.09 * 18 * (0.333 + 0.00108 * 18**2)
    assert metrics["corridor_time_s"] == pytest.approx(1300 / 18)
    assert metrics["arrb_fuel_ml"] == pytest.approx(rate_ml_s * 1300 / 18)


def test_offsets_count_from_the_signal_before():
    signals = in_sumo("none", 0, {"offsets_s": "36:36", "duration_s": 30}).recording.signals
    greens = signals[(signals["state"] == "G") & (signals["time_s"] > 0)]
    assert greens.groupby("junction")["time_s"].min().tolist() == [60, 36, 12]


def test_advice_carries_a_lone_cav_through_a_red_that_stops_a_human():
    network = {"lengths_m": 400, "green_s": 10, "red_s": 27, "arrivals": "regular"}
    network |= {"duration_s": 3600, "volume_to_capacity": 1 / 450}
    at_green = {}
    for method in ("none", "sumo-glosa", "glosa", "trig-eco"):
        table = in_sumo(method, 1, network).recording.trajectories
        at_green[method] = table[table["time_s"] == 40].iloc[0]
        assert (table["speed_m_s"].min() < 1) == (method == "none")
    assert at_green["trig-eco"]["stop_distance_m"] == pytest.approx(1, abs=0.5)
    glosa = at_green["glosa"]
    assert glosa["stop_distance_m"] == pytest.approx(1 + glosa["speed_m_s"] ** 2 / 4, abs=1)


def test_gliding_and_not_the_shorter_headways_saves_the_fuel():
    network = {"offsets_s": (35, 37), "duration_s": 120}
    humans, gliding, following = (
        in_sumo("trig-eco", share, network, more).metrics["arrb_fuel_ml"]
        for share, more in ((0, {}), (1, {}), (1, {"trig-eco.min_speed_m_s": 100}))
    )
    assert gliding < 0.85 * humans < 0.95 * following


@pytest.mark.parametrize("method", ["none", "sumo-glosa", "glosa", "trig-eco"])
def test_nothing_is_random_for_lone_vehicles(method):
    network = {"arrivals": "single", "lengths_m": 150, "green_s": 5, "red_s": 10}
    first, second = (in_sumo(method, 1, network, seed=seed).recording for seed in (1, 2))
    assert first.trajectories.equals(second.trajectories)
    assert first.trips["corridor_time_s"].nunique() > 5


def test_cavs_that_hear_nothing_stop_at_red_by_sight():
    deaf = {"v2x.packet_loss": 1}
    metrics = in_sumo("trig-eco", 1, {"duration_s": 120}, deaf).metrics
    assert metrics["stops_per_vehicle"] > 0.2
    assert not any(metrics[name] for name in (*INCIDENTS, "unfinished"))


@pytest.mark.parametrize("method", ["trig-eco", "glosa+max-pressure"])
def test_advice_is_safe_on_a_real_network(scenarios, method):
    network = {"file": str(scenarios / "cologne3" / "cologne3.sumocfg")}
    outcome = in_sumo(method, 0.5, network, {"simulation.sumo_options": ["--end", "25500"]})
    assert np.isfinite(outcome.recording.trajectories["requested_accel_m_s2"]).any()
    assert not any(outcome.metrics[name] for name in INCIDENTS)


def test_the_paper_has_50_vehicles_and_each_seed_its_own_arrivals():
    first, second = (Arterial().entry_times_s(seed) for seed in (1, 2))
    assert len(first) == 50
    assert np.diff(first).min() >= 2
    assert not np.array_equal(first, second)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"offsets_s": [1]}, "1 values for 3 signals"),
        ({"offsets_s": [1.5, 2]}, "offsets_s is not a multiple of step_s"),
        ({"lengths_m": []}, "lengths_m is empty"),
        ({"entry_speed_m_s": 30}, "entry_speed_m_s exceeds"),
        ({"volume_to_capacity": 3}, "more than one lane"),
        ({"duration_s": 1}, "0 vehicles"),
    ],
)
def test_an_impossible_arterial_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        validate(Arterial, values, "network")
