"""Ramp metering, speed limits and the cooperative merge."""

import numpy as np
import pytest
from motorway import car, flows, motorway, watch
from support import PROJECT, incidents, simulate

from sumo_mixed import InputError, Timing
from sumo_mixed.controllers.freeway.bottlenecks import find_bottlenecks
from sumo_mixed.errors import ControllerError
from sumo_mixed.networks.freeway.breakdown import breakdown_columns, jammed_minutes

PEAK = {
    "network.kind": "freeway",
    "network.segment": "merge",
    "network.volume_veh_h": 2100,
    "network.duration_s": 600,
    "network.approach_m": 1200,
    "network.exit_m": 300,
    "network.speed_deviation": 0.1,
    "network.ramp_meter": True,
    "humans.model": "krauss",
    "fleet.kind": "acc",
}
LIGHT = PEAK | {"network.volume_veh_h": 300, "network.approach_m": 200, "humans.model": "as-is"}


def test_a_bottleneck_is_found_on_a_users_freeway(tmp_path):
    roads = []
    watch(motorway(tmp_path, car("a"), 2), lambda road, _: roads.append(road))
    (site,), names = find_bottlenecks(roads[0]), np.array([k.name for k in roads[0].lanes] + [":"])
    names = np.where(np.char.startswith(names, ":"), None, names)
    assert (site.edge, site.side, site.through_lanes) == ("taper", 1, 2)
    assert set(names[site.is_ending]) - {None} == {"accel_0", "taper_0"}
    assert set(names[site.is_ramp]) - {None} == {"ramp_0"}
    assert set(names[site.lanes_away == 0]) - {None} == {"up_0", "accel_1", "taper_1"}
    assert set(names[site.lanes_away == 1]) - {None} == {"up_1", "accel_2", "taper_2"}


@pytest.mark.parametrize("method", ["merge", "vsl", "alinea"])
def test_a_road_with_no_lane_that_ends_is_refused(method):
    with pytest.raises(InputError, match="acceleration lane or a dropped lane"):
        simulate(method)


class Meter:
    def __init__(self, red_s=8.0):
        self.red_s = red_s

    def retime(self, junction, traffic):
        return Timing([(0, 2)], red_s=self.red_s)


def test_a_meter_shows_the_red_that_it_is_given_and_announces_it():
    outcome = simulate(Meter, {"network.duration_s": 100}, 0, base=LIGHT)
    signals = outcome.recording.signals
    assert set(np.diff(signals["time_s"][signals["state"] == "G"])[1:]) == {10}
    assert outcome.metrics["signal_violations"] == 0

    class Reads(Meter):
        def drive(self, traffic):
            if traffic.time_s > 15:
                assert np.diff(traffic.timetable.green_start_s[0, 1:5]) == pytest.approx(10)

    simulate(Reads, {"network.duration_s": 60}, 0, base=LIGHT)


def test_a_red_is_refused_at_a_signal_with_several_stages():
    with pytest.raises(ControllerError, match="one green and a red"):
        simulate(Meter)


@pytest.mark.parametrize("rate_veh_h", [300, 700])
def test_alinea_lets_its_rate_through(rate_veh_h):
    """The occupancy is always over its target, so the rate is the least."""
    own = {"target_occupancy_pct": 0.01, "gain_veh_h": 1e4, "override_share": 1.0}
    settings = {f"alinea.{k}": v for k, v in (own | {"min_rate_veh_h": rate_veh_h}).items()}
    settings |= {"network.ramp_veh_h": rate_veh_h + 200, "network.volume_veh_h": 1000}
    outcome = simulate("alinea", settings, 0, base=LIGHT)
    assert outcome.metrics["ramp_flow_veh_h"] == pytest.approx(rate_veh_h, rel=0.06)
    assert incidents(outcome) == [0, 0, 0] and outcome.metrics["signal_violations"] == 0
    freed = simulate("alinea", settings | {"alinea.override_share": 0.1}, 0, base=LIGHT)
    assert freed.metrics["ramp_delay_s"] < 0.5 * outcome.metrics["ramp_delay_s"]


@pytest.mark.parametrize("method", ["alinea", "vsl", "merge"])
def test_in_light_traffic_none_of_them_acts(method):
    plain, own = (simulate(m, None, 0.4, base=LIGHT).metrics["delay_s"] for m in ("none", method))
    assert own == pytest.approx(plain, abs=1e-6)


@pytest.mark.parametrize("shown_to", ["all", "cavs"])
def test_vsl_slows_its_zone_and_leaves_room_to_recover(shown_to):
    settings = {"vsl.target_occupancy_pct": 0.01, "vsl.gain": 1, "vsl.lowest_share": 0.5}
    settings |= {"vsl.shown_to": shown_to, "network.approach_m": 1200, "network.duration_s": 300}
    outcome = simulate("vsl", settings, 0.5, base=LIGHT, trajectories=True)
    steps, trips = outcome.recording.trajectories, outcome.recording.trips
    steps = steps[steps["id"].isin(trips["id"][trips["vehicle"].str.startswith("lane")])]
    speeds = steps[steps["time_s"] > 120].groupby([steps["position_m"] // 100, "is_cav"])[
        "speed_m_s"
    ]
    speeds = speeds.median()
    assert speeds[10, True] == pytest.approx(60 / 3.6, abs=1.5)
    assert (speeds[10, False] < 19) == (shown_to == "all")
    assert min(speeds[5].min(), speeds[13].min()) > 26


def test_merge_cuts_the_delay_of_the_same_fleet_by_moving_cavs_over():
    def mean(method, name, settings=None):
        outcomes = [simulate(method, settings, 0.4, seed, base=PEAK) for seed in (1, 2, 3)]
        assert all(incidents(each) == [0, 0, 0] for each in outcomes)
        return np.array([[each.metrics[k] for k in name] for each in outcomes]).mean(axis=0)

    names = "delay_s", "lane_1_flow_veh_h"
    plain, own = mean("none", names), mean("merge", names)
    assert own[0] < 0.9 * plain[0] and own[1] > plain[1] + 50


@pytest.mark.parametrize("method", ["merge+vsl", f"{PROJECT / 'examples' / 'zipper.py'}:Zipper"])
def test_they_run_on_a_users_freeway(tmp_path, method):
    outcome = simulate(method, None, 0.5, base=motorway(tmp_path, flows(2800, 400, 700), 400))
    assert incidents(outcome) == [0, 0, 0] and outcome.metrics["unfinished"] == 0
    assert outcome.metrics["commanded_lane_changes"] > 3
    assert outcome.metrics["safety_checked_commands"] > 10


def test_the_drop_of_a_known_breakdown():
    """Two lanes carry 2,400 veh/h each, and 2,160 once one of them jams in minute 10."""
    passed_s = np.append(np.arange(0, 600, 0.75), np.arange(600, 1500, 3600 / 4320))
    times_s = np.arange(1500.0).repeat(2)
    lanes = np.tile([4, 5], 1500)
    is_slow = (lanes == 4) & ((times_s >= 600) | (times_s // 60 == 2))
    is_jammed = jammed_minutes(times_s, np.where(is_slow, 0.3, 0.95), lanes)
    assert list(breakdown_columns(is_jammed, passed_s, 2).values()) == pytest.approx(
        [1, 600, 2400, 2160, 10], abs=3
    )
    assert np.isnan(breakdown_columns(is_jammed[:12], passed_s, 2)["capacity_drop_pct"])


def test_a_timed_demand_rises_and_enters_without_waiting():
    settings = {"network.volume_veh_h": 1500, "network.duration_s": 1200, "network.rise_s": 600}
    settings |= {"network.segment": "plain", "humans.model": "idm"}
    trips = simulate("none", settings, 0, base=LIGHT).recording.trips
    counts = np.histogram(trips["due_s"], [0, 600, 1200, 1e9])[0]
    assert counts == pytest.approx([0.8 * 500, 500, 0], rel=0.07)
    assert trips["depart_delay_s"].mean() < 1


def test_merge_makes_no_jam_of_its_own_when_most_cars_are_cavs():
    def delay_s(method, settings=None):
        base = PEAK | {"network.segment": "lane-drop", "network.volume_veh_h": 1600}
        return sum(simulate(method, settings, 0.8, k, base=base).metrics["delay_s"] for k in (1, 2))

    assert delay_s("merge") < 1.15 * delay_s("none") < delay_s("merge", {"merge.most_acting": 1})
