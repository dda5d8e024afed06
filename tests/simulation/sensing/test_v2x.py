"""An imperfect channel costs gains, never safety, and shows nothing that it did not carry."""

from dataclasses import replace

import numpy as np
import pytest
from crossroads import Crossroads, car, flow
from hidden import assert_same, check_views
from support import _run, figures, incidents, simulate

from sumo_mixed.simulation import engine

COARSE = {"network.step_s": 0.2}


class Listener:
    centralized = True

    def __init__(self):
        self.heard_m, self.connected = [], []

    def drive(self, traffic):
        self.heard_m += np.minimum(traffic.stop_distance_m, traffic.past_stop_m)[
            traffic.connected
        ].tolist()
        self.connected += traffic.connected.tolist()

    def summary(self):
        return {"farthest_m": max(self.heard_m), "connected": np.mean(self.connected)}


class OnBoard(Listener):
    centralized = False


def test_range_bounds_who_is_heard():
    metrics = simulate(Listener, COARSE | {"v2x.range_m": 60, "v2x.timeout_s": 0.2}).metrics
    assert 55 < metrics["farthest_m"] < 60 + 16 * 0.4


def test_the_share_connected_follows_the_loss_rate():
    lossy = {"network.step_s": 0.5, "v2x.packet_loss": 0.8, "v2x.timeout_s": 1.0}
    # Connected means that one of the last three messages came through.
    assert simulate(OnBoard, lossy).metrics["connected"] == pytest.approx(1 - 0.8**3, abs=0.03)


def views_of(road, settings, centralized, folder):
    kept = []

    class Watch:
        def drive(self, traffic):
            kept.append(traffic)

    Watch.centralized = centralized
    scenario, setup = _run("none", settings, 0.5, base={"network.file": str(road.config)})._prepare(
        folder
    )
    engine.simulate(scenario, replace(setup, driver=Watch()))
    return kept


@pytest.mark.parametrize("centralized", [True, False])
def test_vehicles_that_are_never_heard_leave_no_trace(tmp_path, centralized):
    """Lorries, which are no CAVs, end their trips on a road of their own, far from the line."""
    lorry = '<vType id="lorry" vClass="truck" sigma="0" speedDev="0"/><route id="far" edges="N2"/>'
    radio = {"v2x.range_m": 100, "v2x.packet_loss": 0.4, "v2x.latency_s": 1}
    alone, beside = (
        views_of(
            Crossroads(tmp_path, flow("west", 4, 40) + more, more=lorry, end=70),
            radio,
            centralized,
            tmp_path,
        )
        for more in ("", flow("far", 3, 40, kind="lorry", arrivalPos=150))
    )
    assert max(map(len, alone)) > 3
    for view, other in zip(alone, beside, strict=True):
        assert_same(view, other)


def test_the_roadside_carries_a_lost_vehicle_on_at_its_last_speed(tmp_path):
    halts = '<stop lane="E_0" endPos="70" duration="99"/>'
    road = Crossroads(tmp_path, car("one", "west", 0, halts), "GGr:400", end=70)
    views = views_of(road, {"v2x.range_m": 40, "v2x.timeout_s": 10}, True, tmp_path)
    assert {float(view.speed_m_s[0]) for view in views} == {10}
    assert 30 < views[0].stop_distance_m[0] <= 40 and 130 < views[-1].past_stop_m[0] <= 140


@pytest.mark.parametrize(
    "settings",
    [
        {"v2x.range_m": 80, "v2x.latency_s": 2, "v2x.packet_loss": 0.5},
        {"sensing.mode": "connected+detectors", "sensing.miss_rate": 0.1},
        {"sensing.mode": "connected", "v2x.range_m": 80, "v2x.latency_s": 2},
    ],
)
def test_a_view_does_not_change_when_something_hidden_does(tmp_path, settings):
    road = Crossroads(tmp_path, flow("west", 4, 60) + flow("south", 5, 60), end=100)
    run = _run("cacc", settings, 0.4, base={"network.file": str(road.config)})
    assert check_views(run, tmp_path) > 100


def test_a_ring_is_steered_through_lost_messages():
    ring = {"network.kind": "ring", "network.duration_s": 3, "network.disturbance": "scatter"}
    lossy = {"v2x.packet_loss": 0.8, "v2x.timeout_s": 0.2, "v2x.latency_s": 0.2}
    outcome = simulate("h2", lossy, 0.05, base=ring)
    assert outcome.metrics["updates"] > 0 and incidents(outcome) == [0, 0, 0]


@pytest.mark.parametrize("method", ["cvsc", "joint"])
def test_stale_data_is_safe_seeded_and_worse_than_a_perfect_channel(method):
    poor = COARSE | {"v2x.latency_s": 2, "v2x.packet_loss": 0.9, "v2x.range_m": 100}
    first, again = simulate(method, poor), simulate(method, poor)
    assert incidents(first) == [0, 0, 0]
    assert first.metrics["hard_brakings"] < 0.2 * first.metrics["vehicles"]
    assert figures(first) == figures(again)
    assert first.metrics["waiting_time_s"] > simulate(method, COARSE).metrics["waiting_time_s"]
