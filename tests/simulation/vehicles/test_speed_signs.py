"""The third role: speed limits that a controller posts."""

import numpy as np
import pytest
from motorway import car, flows, motorway
from support import figures, simulate

from sumo_mixed import Commands, InputError, SpeedLimits
from sumo_mixed.errors import ControllerError
from sumo_mixed.study.experiment.naming import parse_method


class Sign:
    def __init__(self, limit_m_s=15.0, edge="up", from_m=0.0, until_s=1e9, cavs_only=False):
        self.own = limit_m_s, from_m, np.inf, cavs_only
        self.edge, self.until_s = edge, until_s

    def start(self, road):
        self.lanes = [k for k, lane in enumerate(road.lanes) if lane.edge == self.edge]

    def post_limits(self, traffic):
        return SpeedLimits(self.lanes * (traffic.time_s < self.until_s), *self.own)


class Both(Sign):
    def drive(self, traffic):
        return Commands(traffic.cavs, lane_change=1)


@pytest.mark.parametrize("detail", ["full", "trips"])
@pytest.mark.parametrize("edge", ["up", "down"])
def test_the_time_that_a_limit_costs_is_delay(tmp_path, detail, edge):
    base = motorway(tmp_path, car("a", speed=30), 200)
    settings = {"simulation.detail": detail, "sign.edge": edge}
    trip = simulate(Sign, settings, 0, base=base).recording.trips.iloc[0]
    lost_s = trip["travel_time_s"] - trip["distance_m"] / 30
    assert lost_s > 5 and trip["delay_s"] == pytest.approx(lost_s, abs=0.5)


def test_a_driver_slows_gently_within_the_span_and_speeds_up_when_it_is_lifted(tmp_path):
    settings = {"sign.from_m": 150, "sign.until_s": 30}
    base = motorway(tmp_path, car("a", speed=30), 40)
    steps = simulate(Sign, settings, 0, base=base, trajectories=True).recording.trajectories
    speed = steps.set_index("time_s")["speed_m_s"]
    assert speed[[5, 25, 30, 38]].tolist() == pytest.approx([30, 15, 15, 30])
    assert steps["accel_m_s2"].min() == pytest.approx(-1)


@pytest.mark.parametrize(
    ("settings", "humans", "cavs"),
    [
        ({}, 1, 1),
        ({"humans.compliance": 0.3}, 0.3, 1),
        ({"cav.compliance": 0}, 1, 0),
        ({"sign.cavs_only": True}, 0, 1),
    ],
)
def test_who_follows_a_limit(tmp_path, settings, humans, cavs):
    demand = "".join(car(f"c{k}", speed=30, depart=40 * k) for k in range(120))
    base = motorway(tmp_path, demand, 5000, 1)
    trips = simulate(Sign, settings, 0.5, base=base).recording.trips
    slowed = (trips["delay_s"] > 10).groupby(trips["is_cav"]).mean()
    assert slowed.tolist() == pytest.approx([humans, cavs], abs=0.15 * (0 < humans < 1))


def test_a_limit_above_the_usual_one_changes_nothing(tmp_path):
    base = motorway(tmp_path, flows(end=40), 150)
    plain, signed = (simulate(m, {"sign.limit_m_s": 50}, 0, base=base) for m in ("none", Sign))
    assert figures(plain)["delay_s"] == figures(signed)["delay_s"]


def test_one_object_drives_and_posts(tmp_path):
    outcome = simulate(Both, base=motorway(tmp_path, car("a", speed=30), 200))
    assert outcome.metrics["commanded_lane_changes"] == 1 and outcome.metrics["delay_s"] > 5


@pytest.mark.parametrize(
    ("given", "roles"),
    [
        ("vsl", [None, None, "vsl"]),
        ("merge+vsl", ["merge", None, "vsl"]),
        ("vsl+alinea", [None, "alinea", "vsl"]),
        ("merge+alinea+vsl", ["merge", "alinea", "vsl"]),
    ],
)
def test_a_method_names_its_limits_as_one_more_part(given, roles):
    method = parse_method(given)
    assert [each and each.name for each in (method.driver, method.signal, method.limits)] == roles


def test_two_parts_cannot_both_post():
    with pytest.raises(InputError, match="two parts that post speed limits"):
        parse_method((Both, "vsl"))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({0: 10}, "not SpeedLimits or None"),
        (SpeedLimits([999], 10), "places in road.lanes"),
        (SpeedLimits(["up_0"], 10), "places in road.lanes"),
        (SpeedLimits([0], 0), "above 0"),
        (SpeedLimits([0, 1], np.ones(3)), "2 lanes; give one limit_m_s"),
    ],
)
def test_a_bad_limit_is_named(tmp_path, answer, message):
    class Bad:
        def post_limits(self, traffic):
            return answer

    with pytest.raises(ControllerError, match=message):
        simulate(Bad, base=motorway(tmp_path, car("a"), 3))
