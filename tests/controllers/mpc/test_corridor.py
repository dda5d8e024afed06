"""The corridor and the closed loop, in SUMO."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from sumo_mixed.control import Mode, Road
from sumo_mixed.controllers.mpc import Mpc, program
from sumo_mixed.controllers.mpc.big_m import gurobi_environment, is_size_limited
from sumo_mixed.controllers.mpc.settings import MpcSettings
from sumo_mixed.errors import InputError
from sumo_mixed.networks.corridor import Corridor
from sumo_mixed.networks.corridor.measures import Powertrain, measure_corridor
from sumo_mixed.scenario import Recording
from sumo_mixed.settings import validate
from sumo_mixed.simulation.engine import Setup, check
from sumo_mixed.study.experiment import load_experiment, studies

SHORT = {"zone_m": 400, "green_s": 15, "red_s": 35, "vehicles": 12, "volume_veh_h": 1000}
NAMES = [str(number) for number in range(50)]


def textbook_crossings(first_s, green_s, red_s):
    """A lone human's (time, speed) at 200 m and at 1200 m, by integrating (25) without SUMO."""

    def motion(time_s, state):
        position_m, speed = state
        wanted_m = 2 + speed + speed**2 / (2 * 1.5**0.5)
        is_red = green_s <= time_s < green_s + red_s
        accel = 1 - (speed / 20) ** 4 - is_red * (wanted_m / (1200 - position_m)) ** 2
        return max(speed, 0), accel if speed > 0 else max(accel, 0)  # nobody rolls back

    edges = [lambda _, state, at_m=at_m: state[0] - at_m for at_m in (200, 1200)]
    path = solve_ivp(motion, (first_s, green_s + red_s + 20), (0, 10), events=edges, max_step=0.2)
    return [(t[0], y[0, 1]) for t, y in zip(path.t_events, path.y_events, strict=True)]


@pytest.mark.parametrize("red_s", [100, 20])  # it stands at the line, or is still rolling
def test_a_human_meets_the_signal_as_the_textbook_idm_does(run, red_s):
    (entry_s, _), (exit_s, speed) = textbook_crossings(Corridor().arrivals_s(1)[0], 40, red_s)
    metrics = run(0, vehicles=1, red_s=red_s).metrics
    assert metrics["travel_time_s"] == pytest.approx(exit_s - entry_s, abs=0.2)
    assert metrics["leaving_speed_m_s"] == pytest.approx(speed, abs=0.15)


def test_a_queue_leaves_at_the_speeds_of_table_a3(run):
    # Case A's humans ahead of its first CAV. They start from rest, so no arrival time bears on it.
    printed = [1.9, 4.1, 5.4, 6.5, 7.3, 8.1, 8.7, 9.4, 10.0]
    trips = run(0, vehicles=9).recording.trips
    np.testing.assert_allclose(trips.leaving_speed_m_s, printed, rtol=0.06)


@pytest.mark.parametrize(
    "speed_m_s, road",
    [(20, {}), (13, {"zone_m": 300, "emission_class": "HBEFA4/PC_petrol_Euro-4"})],
)
def test_the_free_columns_are_those_of_a_free_run(run, speed_m_s, road):
    road = road | {"vehicles": 1, "human": {"desired_speed_m_s": speed_m_s}}
    bound = run(0, **road).metrics
    free = run(0, signal=False, first_speed_m_s=speed_m_s, **road).metrics
    for name in ("travel_time_s", "leaving_speed_m_s", "energy_mj", "corridor_fuel_g"):
        assert bound[f"free_{name}"] == pytest.approx(free[name], rel=1e-4)


@pytest.mark.parametrize("share, road", [(0.995, {}), (0.9, {"braking_speed_share": 0.9})])
def test_the_leader_brakes_at_its_share_of_the_desired_speed(run, share, road):
    path = run(0, vehicles=1, signal=False, braking_s=5, **road).recording.trajectories
    before = path.speed_m_s[: np.isclose(path.accel_m_s2, -1).argmax()]
    assert before.iloc[-2] < 20 * share <= before.iloc[-1]


def test_the_toolkits_idm_is_sumos_where_there_is_no_signal(run):
    freeway = {"signal": False, "braking_s": 20, "vehicles": 5, "volume_veh_h": 1500}
    own, sumos = (run(0, human_law=law, **freeway).recording for law in ("idm", "sumo"))
    np.testing.assert_allclose(own.trips.corridor_time_s, sumos.trips.corridor_time_s, atol=0.05)
    leader = own.trajectories.query("id == 0")
    assert np.isclose(leader.accel_m_s2, -1).sum() in (199, 200) and leader.speed_m_s.min() < 0.01


def test_a_lone_cav_meets_the_green_at_speed(run):
    outcome = run(1, vehicles=1)
    path = outcome.recording.trajectories
    assert 140 < path.time_s[path.position_m > 1200].min() < 141
    assert outcome.metrics["leaving_speed_m_s"] > 10 and outcome.metrics["waiting_time_s"] == 0
    assert path.accel_m_s2.between(-1.501, 1.001).all()
    assert (path["mode"][path.position_m < 200] == Mode.HUMAN).all()


def test_cavs_save_time_and_energy_and_the_exact_form_agrees(run):
    humans, mixed, cavs = (run(share, **SHORT).metrics for share in (0, 0.5, 1))
    for name in ("travel_time_s", "energy_mj"):
        assert cavs[name] < mixed[name] < humans[name]
    assert cavs["solver_failures"] == mixed["solver_failures"] == 0
    exact = run(0.5, {"solver": "exact"}, **SHORT).metrics
    assert mixed["travel_time_s"] == pytest.approx(exact["travel_time_s"], rel=0.01)


def test_a_full_platoon_keeps_its_speed_across_the_line(run):
    trips = run(1, vehicles=14, volume_veh_h=1500).recording.trips
    assert trips.leaving_speed_m_s.min() > 15


def test_gurobi_drives_as_the_default_does(run):
    pytest.importorskip("gurobipy")
    road = {"signal": False, "zone_m": 200, "entry_m": 20, "vehicles": 2, "placement": "even"}
    gurobi, default = (
        run(0.5, {"solver": solver, "horizon_s": 10}, **road).metrics
        for solver in ("gurobi", "piqp")
    )
    assert gurobi["updates"] > 5 and gurobi["solver_failures"] == 0
    assert gurobi["travel_time_s"] == pytest.approx(default["travel_time_s"], rel=0.01)


def test_a_size_limited_gurobi_is_refused_before_a_signal_run(tmp_path):
    pytest.importorskip("gurobipy")
    if not is_size_limited(gurobi_environment()):
        pytest.skip("this licence has no size limit")
    with pytest.raises(InputError, match="use mpc\\.solver = 'exact'"):
        check(Corridor().build(tmp_path, 1, 1), Setup(1, 1, Mpc(MpcSettings(solver="gurobi"))))


def test_failed_solves_are_counted_and_end_in_car_following(run, monkeypatch):
    monkeypatch.setitem(program.SOLVER_SETTINGS, "max_iter", 1)
    outcome = run(1, **SHORT)
    assert outcome.metrics["solver_failures"] >= outcome.metrics["updates"] > 0
    assert set(outcome.recording.trajectories["mode"]) == {Mode.HUMAN, Mode.ACC, Mode.CACC}


@pytest.mark.parametrize(
    "changes",
    [
        {"v2x": {"packet_loss": 0.8, "latency_s": 0.5}},
        {"mpc": {"horizon": "fixed", "allocation": False}},
        {"human_law": "ghr", "noise_m_s2": 0.3},
        {"human_law": "sumo", "arrivals": "poisson", "step_s": 0.5},
    ],
)
def test_variants_stay_safe(run, changes):
    metrics = run(0.5, **SHORT, **changes).metrics
    assert metrics["updates"] > 20 and metrics["solver_failures"] == 0


def recording_of(times_s, positions_m, speeds_m_s):
    columns = {"time_s": times_s, "position_m": positions_m, "speed_m_s": speeds_m_s}
    trajectories = pd.DataFrame(columns | {"id": 0, "fuel_mg_s": 500.0})
    return Recording(pd.DataFrame({"id": [0], "travel_time_s": [99.0]}), None, None, trajectories)


def test_measures_match_a_steady_acceleration():
    times_s = np.arange(0, 30, 0.07)
    recording = recording_of(times_s, times_s**2 / 4, times_s / 2)
    means = measure_corridor(recording, (25, 100), 20, Powertrain())  # from 5 to 10 m/s in 10 s
    work_j = 1000 * (10**2 - 5**2) + 541 * 75 + 0.4 * (10**4 - 5**4) / 2
    tractive_mj = 0.168 + work_j / 0.3e6
    expected = {"travel_time_s": 10, "leaving_speed_m_s": 10, "corridor_fuel_g": 5}
    expected |= {"tractive_energy_mj": tractive_mj, "kinetic_gap_mj": 1.0, "trip_time_s": 99}
    assert means == pytest.approx(expected | {"energy_mj": tractive_mj + 1}, rel=1e-4)


def test_a_vehicle_left_in_the_zone_voids_the_means():
    times_s = np.arange(5.0)
    means = measure_corridor(recording_of(times_s, times_s, 1.0), (1, 100), 20, Powertrain())
    assert np.isnan(means["travel_time_s"]) and np.isnan(means["energy_mj"])


@pytest.mark.parametrize(
    "among, share, places",
    [
        ("all", 0.2, range(0, 50, 5)),
        ("all", 0, []),
        ("first-half", 1, range(25)),
        ("second-half", 0.2, range(25, 50, 5)),
    ],
)
def test_even_placements(among, share, places):
    assert Corridor(placement="even", among=among).cavs(NAMES, 1, share) == set(map(str, places))


@pytest.mark.parametrize("placement", ["random", "even"])
def test_the_first_vehicles_are_as_given_and_count_towards_the_penetration(placement):
    road = Corridor(first_vehicles="HCHHC" + "H" * 35, placement=placement)
    for count in (0, 1, 2, 5, 12):
        places = sorted(map(int, road.cavs(NAMES, 1, count / 50)))
        assert len(places) == count
        assert [place for place in places if place < 40] == [1, 4][:count]
    with pytest.raises(InputError, match="first_vehicles has too many humans"):
        road.cavs(NAMES, 1, 13 / 50)


@pytest.mark.parametrize(
    "arrivals, spread_s", [("regular", 1.44 * (2 / 3) ** 0.5), ("poisson", 7.2)]
)
def test_headways_have_their_mean_and_spread(arrivals, spread_s):
    headways_s = np.diff(Corridor(arrivals=arrivals, vehicles=5000).arrivals_s(1))
    assert (headways_s.mean(), headways_s.std()) == pytest.approx((7.2, spread_s), rel=0.05)


@pytest.mark.parametrize(
    "model, values, named",
    [
        (Corridor, {"red_s": 2}, "yellow_s"),
        (Corridor, {"human_law": "sumo", "noise_m_s2": 0.1}, "human_law"),
        (Corridor, {"first_speed_m_s": 30}, "first_speed_m_s"),
        (Corridor, {"braking_speed_share": 1}, "braking_speed_share"),
        (Corridor, {"first_vehicles": "HXC"}, "first_vehicles"),
        (Corridor, {"first_vehicles": "HCH", "vehicles": 2}, "first_vehicles"),
        (Corridor, {"first_vehicles": "C", "among": "first-half"}, "among"),
        (MpcSettings, {"horizon_s": 0.5}, "horizon_s"),
        (MpcSettings, {"distance_weight": 0, "accel_weight": 0}, "accel_weight"),
    ],
)
def test_bad_settings_are_named(model, values, named):
    with pytest.raises(InputError, match=named):
        validate(model, values)


@pytest.mark.parametrize(
    "step_s, loop_m, named", [(0.1, 400, "closed road"), (2, None, "update_s")]
)
def test_roads_that_it_cannot_control_are_refused(step_s, loop_m, named):
    road = Road(step_s, "drive", (), np.random.default_rng(1), loop_length_m=loop_m)
    with pytest.raises(InputError, match=named):
        Mpc(MpcSettings()).start(road)


def test_every_study_loads_in_both_presets():
    names = [name for name in studies() if name.partition("/")[0] == "mpc"]
    assert len(names) == 10
    for name in names:
        quick, paper = load_experiment(name), load_experiment(name, "paper")
        assert 0 < len(quick.runs()) < paper.size
