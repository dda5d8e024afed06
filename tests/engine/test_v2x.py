"""An imperfect channel costs gains, never safety."""

import numpy as np
import pytest
from support import figures, incidents, simulate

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


def test_range_bounds_who_is_heard():
    metrics = simulate(Listener, COARSE | {"v2x.range_m": 60, "v2x.timeout_s": 0.2}).metrics
    assert 55 < metrics["farthest_m"] < 60 + 16 * 0.4


def test_the_share_connected_follows_the_loss_rate():
    lossy = {"network.step_s": 0.5, "v2x.packet_loss": 0.8, "v2x.timeout_s": 1.0}
    # Connected means that one of the last three messages came through.
    assert simulate(Listener, lossy).metrics["connected"] == pytest.approx(1 - 0.8**3, abs=0.03)


@pytest.mark.parametrize("method", ["cvsc", "joint"])
def test_stale_data_is_safe_seeded_and_worse_than_a_perfect_channel(method):
    poor = COARSE | {"v2x.latency_s": 2, "v2x.packet_loss": 0.9, "v2x.range_m": 100}
    first, again = simulate(method, poor), simulate(method, poor)
    assert incidents(first) == [0, 0, 0]
    assert first.metrics["hard_brakings"] < 0.2 * first.metrics["vehicles"]
    assert figures(first) == figures(again)
    assert first.metrics["waiting_time_s"] > simulate(method, COARSE).metrics["waiting_time_s"]
