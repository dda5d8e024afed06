"""Fleets on the freeway, in SUMO, against gaps and flows that are known in closed form."""

import numpy as np
import pytest
from support import figures, incidents, simulate

from sumo_mixed import InputError, Timing
from sumo_mixed.models.fleet import Headways, mixed_capacity_veh_h
from sumo_mixed.networks.freeway import Freeway
from sumo_mixed.networks.freeway.measures import traffic_states

CACC = Headways(1.1, 0.6, 1.5, 10)


def drive(kind, penetration, settings=None, method="none", **network):
    network = {"kind": "freeway", "lanes": 1, "vehicles": 60} | network
    base = {f"network.{key}": value for key, value in network.items()} | {"fleet.kind": kind}
    return simulate(method, settings, penetration, base=base, trajectories=True)


def time_gaps_s(outcome):
    """Each vehicle's gap 200 m before the end, from the second on, and who is a CAV."""
    steps = outcome.recording.trajectories
    last = steps[steps.position_m < steps.position_m.max() - 200].groupby("id").last()
    last = last.sort_values("time_s")
    return ((last.gap_m - 2.5) / last.speed_m_s).to_numpy()[1:], last.is_cav.to_numpy()


@pytest.mark.parametrize("share", [0, 0.6, 1])
def test_capacity_is_that_of_a_random_mix(share):
    outcome = drive("cacc", share, vehicles=250)
    expected = mixed_capacity_veh_h(CACC, share, 1.26, 31.3, 7.5)
    assert outcome.metrics["capacity_veh_h"] == pytest.approx(expected, rel=0.03)
    assert incidents(outcome) == [0, 0, 0]


def test_each_gap_follows_from_the_leader_and_the_platoon():
    gaps_s, is_cav = time_gaps_s(drive("cacc", 0.85, vehicles=80, speed_limit_m_s=14))
    expected, size = [], int(is_cav[0])
    for own in is_cav[1:]:
        expected.append(1.26 if not own else 1.1 if size == 0 else 1.5 if size == 10 else 0.6)
        size = size % 10 + 1 if own else 0
    assert set(expected) == {0.6, 1.1, 1.26, 1.5}
    # The first few start before their gaps have settled, and at the limit cannot close them.
    assert gaps_s[5:] == pytest.approx(expected[5:], abs=0.04)


def test_a_lost_radio_link_is_acc():
    acc, cacc = drive("acc", 1), drive("cacc", 1, {"v2x.packet_loss": 1})
    assert figures(cacc) == figures(acc)
    assert time_gaps_s(acc)[0][5:] == pytest.approx(1.1, abs=0.04)


def test_a_worse_radio_carries_less():
    flows = [
        drive("cacc", 1, {"v2x.packet_loss": loss}).metrics["capacity_veh_h"]
        for loss in (0, 0.4, 0.7, 1)
    ]
    assert (np.diff(flows) < -50).all(), flows


def test_cautious_cavs_carry_less_than_dawdling_humans():
    humans, cavs = (drive("cautious", p, dawdling=0.5, human_headway_s=1) for p in (0, 1))
    assert cavs.metrics["capacity_veh_h"] == pytest.approx(3600 / (2 + 7.5 / 31.3), rel=0.05)
    assert cavs.metrics["capacity_veh_h"] < 0.9 * humans.metrics["capacity_veh_h"]


def test_a_cautious_cav_keeps_more_than_a_type_with_a_long_gap():
    outcome = drive("cautious", 1, vehicles=25, human_headway_s=2.2, speed_limit_m_s=14)
    assert time_gaps_s(outcome)[0][5:] == pytest.approx(2.7, abs=0.05)


@pytest.mark.parametrize("method", ["none", "sumo-glosa"])
def test_cautious_cavs_never_exceed_the_limit(method):
    road = {"segment": "signal", "speed_limit_m_s": 14, "speed_deviation": 0.1, "exit_m": 200}
    outcome = drive("cautious", 0.5, None, method, vehicles=30, volume_veh_h=200, **road)
    fastest = outcome.recording.trajectories.groupby("is_cav").speed_m_s.max()
    assert fastest[True] <= 14 + 1e-9 and fastest[False] > 15


@pytest.mark.parametrize("segment", ["merge", "lane-drop"])
def test_merging_is_safe_and_loses_nobody(segment):
    strict = {"simulation.sumo_options": ["--collision.mingap-factor", "1"]}
    road = {"segment": segment, "lanes": 2, "vehicles": 40, "dawdling": 0.5, "ramp_veh_h": 900}
    outcome = drive("cacc", 0.7, strict, speed_deviation=0.1, **road)
    metrics = outcome.metrics
    assert incidents(outcome) == [0, 0, 0]
    assert metrics["unfinished"] == metrics["impossible_brakings"] == 0
    lanes = [metrics[f"lane_{lane}_flow_veh_h"] for lane in (0, 1)]
    assert min(lanes) > 1000 and np.mean(lanes) == pytest.approx(metrics["capacity_veh_h"])
    assert segment != "merge" or metrics["ramp_flow_veh_h"] > 300


def test_a_light_road_has_its_flow_and_no_capacity():
    outcome = drive("as-is", 0, volume_veh_h=1800, vehicles=150)
    assert outcome.metrics["flow_veh_h"] == pytest.approx(1800, rel=0.05)
    assert np.isnan(outcome.metrics["capacity_veh_h"])


def test_the_diagram_spans_the_standing_queue_and_capacity():
    recording = drive("acc", 1, lanes=2).recording
    road = Freeway(vehicles=60).geometry
    states = traffic_states(recording.trajectories, recording.trips, road)
    assert states.density_veh_km.max() == pytest.approx(1000 / 7.5, rel=0.03)
    assert states.flow_veh_h.max() == pytest.approx(3600 / (1.1 + 7.5 / 31.3), rel=0.05)


def test_the_intersection_takes_a_fleet_where_sumo_drives():
    heavy = {"network.volume_veh_h": 500, "network.duration_s": 40, "network.step_s": 0.5}
    as_is, cacc = (simulate("none", heavy | {"fleet.kind": kind}) for kind in ("as-is", "cacc"))
    assert cacc.metrics["delay_s"] < 0.9 * as_is.metrics["delay_s"]


@pytest.mark.parametrize(
    ("method", "settings", "words"),
    [
        ("cacc", {"network.kind": "intersection"}, "simulation.authority"),
        ("cacc", {"network.kind": "freeway", "simulation.authority": "drive"}, '"advise"'),
        ("none", {"network.kind": "corridor"}, "own model drives"),
        ("none", {"network.kind": "ring"}, "own model drives"),
        ("none", {"network.kind": "freeway", "fleet.types": "car"}, "your own scenario"),
        ("none", {"network.kind": "freeway", "network.step_s": 1}, "below the step of 1 s"),
    ],
)
def test_a_fleet_that_could_not_work_is_refused(method, settings, words):
    with pytest.raises(InputError, match=words):
        simulate(method, base=settings | {"fleet.kind": "cacc"})


class ShortGreens:
    def retime(self, junction, traffic):
        return Timing([(0, 20.0)])


def test_saturation_flow_holds_under_any_timing():
    road = {"segment": "signal", "speed_limit_m_s": 13.9, "approach_m": 200, "exit_m": 200}
    fixed, retimed = (drive("acc", 1, None, m, vehicles=100, **road) for m in ("none", ShortGreens))
    for outcome in (fixed, retimed):
        flow_veh_h = outcome.metrics["saturation_flow_veh_h"]
        assert flow_veh_h == pytest.approx(3600 / (1.1 + 7.5 / 13.9), rel=0.02)
    # 45 s of green in 90, and 20 in 65; the yellow makes up for the start.
    assert fixed.metrics["capacity_veh_h"] == pytest.approx(flow_veh_h * 45 / 90, rel=0.05)
    assert retimed.metrics["capacity_veh_h"] == pytest.approx(flow_veh_h * 20 / 65, rel=0.07)
