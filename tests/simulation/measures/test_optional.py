"""The measures that an experiment can name."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from crossroads import Crossroads, car, flow
from support import PROJECT, same_trips

import sumo_mixed
from sumo_mixed import Commands, InputError
from sumo_mixed.simulation.sumo.installation import run_program

CARS = flow("west", 4, kind="DEFAULT_VEHTYPE") + flow("south", 6, kind="DEFAULT_VEHTYPE")
PERMISSIVE = "Ggr:40 yyr:3 rrG:5 rry:3"


class Sway:
    """An acceleration of 0.5 sin(t), whose square has a mean of 1/8, as has its derivative's."""

    def drive(self, traffic):
        return Commands(traffic.cavs, 5 - 0.5 * np.cos(traffic.time_s + traffic.step_s))


class Clock:
    first_s = None

    def start(self, road):
        self.junctions = len(road.junctions)

    def observe(self, traffic):
        self.first_s = traffic.time_s if self.first_s is None else self.first_s

    def summary(self):
        return {"first_s": self.first_s, "junctions": self.junctions}


class Copycat(Clock):
    def summary(self):
        return {"delay_s": 0}


class Blind:
    def summary(self):
        return {}


def test_comfort_has_the_root_mean_squares_of_a_sine(tmp_path):
    demand = car("one", "west", 0, departSpeed=4.5)
    road = Crossroads(tmp_path, demand, "Grr:900", end=62.8, step_length=0.1)
    metrics = road.run(Sway, 1, measures=["comfort"]).metrics
    assert metrics["accel_rms_m_s2"] == pytest.approx(8**-0.5, rel=0.005)
    assert metrics["jerk_rms_m_s3"] == pytest.approx(8**-0.5, rel=0.005)


def test_comfort_leaves_out_those_that_were_due_in_the_warm_up(tmp_path):
    demand = car("braking", "south", 0) + car("cruising", "west", 10)
    road = Crossroads(tmp_path, demand, "Grr:900", end=60)
    assert road.run(measures=["comfort"]).metrics["accel_rms_m_s2"] > 0.3
    warmed = road.run(settings={"simulation.warm_up_s": 5}, measures=["comfort", Clock]).metrics
    assert [warmed[name] for name in ("accel_rms_m_s2", "first_s", "junctions")] == [0, 5, 1]


def test_pollutants_are_those_of_plain_sumo(tmp_path):
    road = Crossroads(tmp_path, CARS, end=600)
    outcome, plain = road.run(measures=["pollutants"]), road.plain()
    driven_m = sum(trip["routeLength"] for trip in plain)
    for ours, theirs in (("nox", "NOx_abs"), ("pmx", "PMx_abs")):
        emitted_mg = sum(trip[theirs] for trip in plain)
        assert outcome.metrics[f"{ours}_g_per_km"] == pytest.approx(emitted_mg / driven_m)
        assert outcome.recording.trips[f"{ours}_g"].sum() == pytest.approx(emitted_mg / 1000)


def test_conflicts_are_the_pairs_that_plain_sumo_logs(tmp_path):
    road = Crossroads(tmp_path, CARS, PERMISSIVE)
    metrics = road.run(measures=["conflicts"], settings={"conflicts.pet_s": 3}).metrics
    words = "--device.ssm.probability", "1", "--device.ssm.file", tmp_path / "ssm.xml"
    words += "--device.ssm.measures", "TTC DRAC PET", "--device.ssm.thresholds", "3 3 3"
    run_program("sumo", "-c", road.config, "--seed", "1", "--precision", "4", *words)
    for name, tag, sign in (("ttc", "minTTC", 1), ("drac", "maxDRAC", -1), ("pet", "PET", 1)):
        logged = [
            frozenset((each.get("ego"), each.get("foe")))
            for each in ET.parse(tmp_path / "ssm.xml").iter("conflict")
            if sign * float(each.find(tag).get("value").replace("NA", "nan")) < sign * 3
        ]
        assert 0 < len(set(logged)) == metrics[f"ssm_{name}_conflicts"] < len(logged)


def test_no_measure_changes_the_traffic(tmp_path):
    road = Crossroads(tmp_path, CARS, PERMISSIVE, device__glosa__probability=0.5)
    measured = road.run("actuated", measures=["comfort", "conflicts", "pollutants"])
    assert same_trips(road.run("actuated"), measured) and len(measured.measured) == 7


def test_a_measure_may_not_replace_a_column_even_where_that_is_not_measured(tmp_path):
    road = Crossroads(tmp_path, CARS, end=20)
    with pytest.raises(RuntimeError, match="'delay_s' is taken"):
        road.run(settings={"simulation.detail": "none"}, measures=[Copycat])


@pytest.mark.parametrize(
    ("measures", "settings", "message"),
    [
        ("comfrot", {}, "did you mean 'comfort'"),
        ([Blind], {}, "has no observe"),
        ("comfort,comfort", {}, "two of the methods and measures"),
        ("comfort", {"conflicts.ttc_s": 2}, "add that to measures"),
        ("conflicts", {"conflicts.ttc_s": 0}, "conflicts.ttc_s = 0"),
        ("conflicts", {"simulation.sumo_options": ["--device.ssm.range", "9"]}, "SSM device"),
        ("pollutants", {"simulation.detail": "none"}, "needs the trip records"),
    ],
)
def test_a_measure_that_cannot_work_is_refused(tiny, tmp_path, measures, settings, message):
    with pytest.raises(InputError, match=message):
        sumo_mixed.run(tiny, measures=measures, settings=settings, out=tmp_path / "out", jobs=1)


def test_the_manuals_example_counts_one_hard_stop_for_each_that_meets_the_red(tmp_path):
    example = PROJECT / "examples" / "hard_stops.py"
    road = Crossroads(tmp_path, car("a", "west", 0) + car("b", "south", 0), "Grr:900", end=60)
    assert road.run(measures=[f"{example}:HardStops"]).metrics["hard_stops"] == 1
