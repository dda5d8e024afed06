"""Imperfect CAVs and commercial cruise control, against closed forms."""

import numpy as np
import pytest
from crossroads import Crossroads, flow
from support import incidents, simulate

from sumo_mixed import Commands, InputError
from sumo_mixed.models.lagged_acc import LaggedAcc
from sumo_mixed.networks.ring.measures import by_vehicle

APART = {"network.kind": "convoy", "network.followers": 1, "network.start_headway_s": 10}
ACC = {"network.kind": "convoy", "network.followers": 4, "fleet.kind": "commercial-acc"}


class Brakes:
    def drive(self, traffic):
        return Commands.accelerate(traffic, traffic.cavs, -1.0 * (5 < traffic.time_s - 1e-6 < 15))


class Holds:
    def drive(self, traffic):
        return Commands(traffic.cavs, 12.0)


class Watches:
    """It holds its speed, so the errors are all that changes."""

    def __init__(self):
        self.seen = []

    def drive(self, traffic):
        if traffic.time_s < 60:
            moved_m = traffic.position_m[1:] - 20 * traffic.time_s
            own = traffic.gap_m, traffic.speed_m_s, traffic.leader_speed_m_s
            self.seen.append([*(each[1:] for each in own), moved_m])
        return Commands.accelerate(traffic, traffic.cavs, 0.0)

    def summary(self):
        seen = np.array(self.seen)
        errors = seen - seen.mean(axis=0)
        kept = (errors[10:, 0] * errors[:-10, 0]).mean() / errors[:, 0].var()
        return dict(zip("abcd", errors.std(axis=(0, 2)), strict=True)) | {"kept": kept}


def speeds(method, settings, base=APART, penetration=1.0):
    outcome = simulate(method, settings, penetration, base=base, trajectories=True)
    assert incidents(outcome) == [0, 0, 0]
    return by_vehicle(outcome.recording.trajectories, "speed_m_s"), outcome.metrics


@pytest.mark.parametrize(("lag_s", "delay_s"), [(1.0, 0), (0, 0.5), (0, 0.25), (0.6, 0.3)])
def test_an_acceleration_comes_after_the_dead_time_and_through_the_lag(lag_s, delay_s):
    table, metrics = speeds(Brakes, {"cav.lag_s": lag_s, "cav.delay_s": delay_s})
    since_s = (table.index.to_numpy()[:140] - 5 - delay_s).clip(0)
    fall_m_s = since_s - lag_s * (1 - np.exp(-since_s / max(lag_s, 1e-9)))
    own = table[1].to_numpy()
    change_m_s = own - own[49]  # it drove itself until the first command took effect
    assert change_m_s[49:140] == pytest.approx(-fall_m_s[49:], abs=0.055)
    assert change_m_s[400] == pytest.approx(-10, abs=0.11)
    assert metrics["safety_overruled_commands"] == 0


def test_a_held_speed_is_reached_late_and_then_kept():
    perfect, late = (speeds(Holds, s)[0][1] for s in ({}, {"cav.lag_s": 0.5, "cav.delay_s": 0.4}))
    assert (late > 12.001).sum() > (perfect > 12.001).sum() + 6
    assert late.to_numpy()[30:] == pytest.approx(12)


def test_those_who_comply_are_a_seeded_share_that_grows_with_it():
    def obeying(share):
        more = {"cav.compliance": share, "network.followers": 60, "network.step_s": 0.5}
        table = speeds(Holds, more)[0]
        return set(np.flatnonzero(abs(table.iloc[6] - 12) < 1e-6))

    few, many = obeying(0.3), obeying(0.7)
    assert obeying(0) == set() and few < many and 10 < len(few) < 26 and 34 < len(many) < 50


def test_noise_is_in_the_view_and_not_on_the_road():
    noise = {"cav.gap_noise_m": 0.5, "cav.speed_noise_m_s": 0.2, "cav.position_noise_m": 2}
    table, metrics = speeds(Watches, noise | {"network.followers": 30})
    assert [metrics[key] for key in "abcd"] == pytest.approx([0.5, 0.2, 0.2, 2], rel=0.08)
    assert metrics["kept"] == pytest.approx(np.exp(-1), abs=0.08)
    assert table.loc[:59].to_numpy() == pytest.approx(20)


def test_the_guard_keeps_a_very_late_cav_from_its_leader():
    late = {"cav.lag_s": 2, "cav.delay_s": 2, "cav.gap_noise_m": 5, "network.dip_m_s": 20}
    assert speeds("cacc", late, {"network.kind": "convoy"})[1]["min_gap_m"] > 0


@pytest.mark.parametrize("period_s", [10, 20, 60])
def test_commercial_acc_passes_on_a_sine_by_its_transfer_function(period_s):
    sine = {"network.leader": "sine", "network.dip_m_s": 1, "network.period_s": period_s}
    sine |= {"network.followers": 2, "network.step_s": 0.02, "fleet.law.spread": 0}
    metrics = speeds("none", sine | {"network.scored_from_s": 60 + 4 * period_s}, ACC)[1]
    law, s = LaggedAcc(), 2j * np.pi / period_s
    k1, k2 = law.gap_gain_per_s2, law.speed_gain_per_s
    gain = (k1 + k2 * s) / (law.lag_s * s**3 + s**2 + (k1 * law.headway_s + k2) * s + k1)
    assert metrics["speed_sd_growth"] == pytest.approx(abs(gain) ** 2, rel=0.05)


def test_it_deepens_a_dip_that_the_acc_fleet_does_not():
    assert speeds("none", {}, ACC)[1]["dip_growth"] > 1.4
    assert speeds("none", {"fleet.kind": "acc"}, ACC)[1]["dip_growth"] < 1.05


@pytest.mark.parametrize("step_s", [0.1, 0.5])
def test_it_survives_a_leaders_emergency_stop(tmp_path, step_s):
    (path := tmp_path / "stop.csv").write_text("time_s,speed_m_s\n0,30\n30,30\n33.5,0\n60,0\n")
    more = {"network.leader": str(path), "network.followers": 12, "network.step_s": step_s}
    table, metrics = speeds("none", more, ACC)
    assert metrics["min_gap_m"] > 1 and table.iloc[-1].max() < 1


def test_it_stops_at_signals_and_holds_a_methods_cavs_to_its_gap(tmp_path):
    road, fleet = Crossroads(tmp_path, flow("west", 2.5)), {"fleet.kind": "commercial-acc"}
    alone, advised = (road.run(method, 1.0, fleet) for method in ("none", "brisk"))
    assert incidents(alone) == incidents(advised) == [0, 0, 0]
    assert advised.metrics["delay_s"] == pytest.approx(alone.metrics["delay_s"], rel=0.02)
    ideal = road.run("none", 1.0, {"fleet.kind": "acc"})
    assert alone.metrics["delay_s"] > 1.2 * ideal.metrics["delay_s"]
    with pytest.raises(InputError, match="authority"):
        road.run("brisk", 1.0, fleet | {"simulation.authority": "drive"})
