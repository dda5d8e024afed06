"""A commanded CAV on a user's road keeps that road's limits and its own type's."""

import xml.etree.ElementTree as ET

import pytest
from crossroads import Crossroads, car, flow
from generator import tag
from support import incidents

from sumo_mixed.simulation.sumo.installation import run_program

DRIVERS = [
    "cacc",
    "joint+none",
    "cvsc+none",
    "glidepath+none",
    "trig-eco",
    "glosa",
    "pcc-plus",
    "mpc",
]


def sign(*steps):
    inner = "".join(tag("step", time=time_s, speed=speed) for time_s, speed in steps)
    return tag("variableSpeedSign", inner, id="sign", lanes="W_0")


@pytest.mark.parametrize("authority", ["advise", "drive"])
@pytest.mark.parametrize("method", DRIVERS)
def test_a_cav_follows_a_limit_that_changes_under_it(tmp_path, method, authority):
    steps = sign((0, 3), (10, 10), (22, 2))
    road = Crossroads(tmp_path, car("a", "west", 0), "Grr:200 yrr:3 rGr:9 ryr:3", steps, end=40)
    outcome = road.run(method, 1, {"simulation.authority": authority}, trajectories=True)
    speed = outcome.recording.trajectories.set_index("time_s").speed_m_s
    assert speed[:10].max() < 3.01 and speed[21] > 8 and speed[27:].max() < 2.01


@pytest.mark.parametrize("ballistic", ["false", "1"])
@pytest.mark.parametrize("method", ["cacc", "joint+none"])
def test_drive_keeps_the_types_minimum_gap(tmp_path, method, ballistic):
    roomy = '<vType id="roomy" minGap="4"/>'
    program, demand = "rGr:90 ryr:3 Grr:60 yrr:3", flow("west", 4, kind="roomy")
    road = Crossroads(tmp_path, demand, program, roomy, step_method__ballistic=ballistic)
    outcome = road.run(method, 0.7, {"simulation.authority": "drive"}, trajectories=True)
    assert incidents(outcome) == [0, 0, 0]
    assert 3.99 < outcome.recording.trajectories.query("is_cav").gap_m.min() < 4.6


@pytest.mark.parametrize(
    "action_step_s, options",
    [
        (0, {}),
        (0, {"default__action_step_length": 1}),
        (1.9, {}),
        (2, {}),
        (1, {"step_length": 0.5}),
        (2, {"step_method__ballistic": "false"}),
    ],
)
def test_positions_are_sumos_by_whichever_method_it_chooses(tmp_path, action_step_s, options):
    unused = tag("vType", id="unused", actionStepLength=action_step_s)
    red = "rGr:90 ryr:3 Grr:60 yrr:3"
    road = Crossroads(tmp_path, car("a", "west", 0), red, unused, end=40, **options)
    fcd = tmp_path / "fcd.xml"
    run_program("sumo", "-c", road.config, "--precision", "4", "--fcd-output", fcd)
    plain_m = [float(each.get("pos")) for each in ET.parse(fcd).iter("vehicle")]
    ours_m = road.run(trajectories=True).recording.trajectories.position_m
    assert list(ours_m - ours_m[0]) == pytest.approx([m - plain_m[0] for m in plain_m], abs=0.01)


def test_a_driven_cav_makes_its_planned_stop(tmp_path):
    stop = tag("stop", lane="W_0", endPos=100, duration=30)
    road = Crossroads(tmp_path, car("a", "west", 0, stop))
    outcome = road.run("cacc", 1, {"simulation.authority": "drive"})
    assert outcome.recording.trips.stop_time_s[0] == 30
    assert outcome.metrics["impossible_brakings"] == 0
