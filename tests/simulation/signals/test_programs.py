"""What methods show on users' programs, and what the monitor makes of it."""

import re

import pytest
from crossroads import TWO_STAGES, Crossroads, car, flow, greens_s, logic, shown
from generator import tag

from sumo_mixed import Timing

SIGNAL_METHODS = ["actuated", "max-pressure", "joint"]
TWO_STREETS = flow("west", 9) + flow("north", 11)
CROSSING = flow("west", 9) + flow("south", 11)


def waut(*switches, procedure="JustSwitch"):
    inner = "".join(tag("wautSwitch", time=time_s, to=to) for time_s, to in switches)
    timetable = tag("WAUT", inner, id="day", refTime=0, startProg="test")
    return timetable + tag("wautJunction", wautID="day", junctionID="C", procedure=procedure)


@pytest.mark.parametrize("method", SIGNAL_METHODS)
@pytest.mark.parametrize(
    ("program", "skip"),
    [
        ("Grr:25 yrr:3 rGr:8 ryr:3 rrr:4 rrG:25 rry:3 rrr:1", "yrr:3 rrr:4 rrG"),
        (
            "Grr:25 yrr:4 rrr:2 rur:1 rGr:8 ryr:3 rrr:2 rru:1 rrG:25 rry:3 rrr:2 urr:1",
            "yrr:4 rrr:2 rru:1 rrG",
        ),
    ],
)
def test_a_skip_keeps_the_all_red_and_the_red_yellow(tmp_path, method, program, skip):
    outcome = Crossroads(tmp_path, TWO_STREETS, program, end=200).run(method)
    changes = re.findall(r"yrr\S+ (?:[ru]{3}\S+ )*rrG", shown(outcome))
    assert len(changes) > 2 and set(changes) == {skip}
    assert outcome.metrics["signal_violations"] == 0


@pytest.mark.parametrize("method", SIGNAL_METHODS)
def test_a_staggered_start_is_part_of_its_change(tmp_path, method):
    program = "Grr:20 yrr:3 rrr:2 rrG:3 rGg:20 ryy:3 rrr:2"
    words = shown(Crossroads(tmp_path, TWO_STREETS, program).run(method))
    assert words.count("rrG") == words.count("rrr:2 rrG:3") > 3
    assert words.count("rGg") == words.count("rrG:3 rGg") >= words.count("rrG") - 1


@pytest.mark.parametrize("method", [*SIGNAL_METHODS, "cvsc"])
@pytest.mark.parametrize("kind", ["static", "actuated"])
def test_a_minimum_above_the_duration_is_kept(tmp_path, method, kind):
    program = logic("Grr:10:20:50 yrr:3 rGr:10:20:50 ryr:3", kind=kind)
    outcome = Crossroads(tmp_path, CROSSING, program).run(method)
    assert min(greens_s(outcome, "Grr")[1:] + greens_s(outcome, "rGr")) == 20


def test_a_signal_with_one_stage_keeps_turning_red(tmp_path):
    class Hold:
        def retime(self, junction, traffic):
            return Timing([(0, max(traffic.time_s - junction.green_start_s, 0) + 10)])

    road = Crossroads(tmp_path, flow("west", 9), "Grr:6 yrr:3 rrr:11")
    own = road.run()
    for method in SIGNAL_METHODS:
        assert shown(road.run(("none", method))) == shown(own)
    assert shown(road.run(Hold)).startswith("Grr:60 yrr:3 rrr:11 Grr:60")


@pytest.mark.parametrize("method", SIGNAL_METHODS)
@pytest.mark.parametrize("procedure", ["JustSwitch", "GSP", "Stretch"])
def test_a_waut_changes_nothing_under_a_method(tmp_path, method, procedure):
    later = logic("rGr:60 ryr:3 Grr:60 yrr:3", "later") + waut(
        (50, "later"), (130, "test"), (170, "off"), procedure=procedure
    )
    switched, plain = (
        Crossroads(tmp_path, CROSSING, more=more).run(method) for more in (later, "")
    )
    assert shown(switched) == shown(plain)


@pytest.mark.parametrize("method", [*SIGNAL_METHODS, "cvsc"])
def test_a_method_takes_over_a_signal_that_a_waut_turns_on_later(tmp_path, method):
    demand = flow("west", 4, 400) + flow("south", 30, 400)
    road = Crossroads(tmp_path, demand, more=waut((0, "off"), (40, "test"), (200, "off")))
    outcome, own = road.run(("none", method)), road.run()
    assert shown(own).startswith("oOo:40") and own.recording.signals.state.iloc[-1] == "oOo"
    assert shown(outcome).startswith("oOo:40") and shown(outcome).count("O") == 1
    assert outcome.metrics["signal_violations"] == own.metrics["signal_violations"] == 0


@pytest.mark.parametrize(
    ("forced", "violations"),
    [
        ({30: "yrr", 33: "rrr", 35: "rur", 36: "rGr"}, 0),
        ({30: "rrr", 35: "rur", 36: "rGr"}, 1),  # no yellow
        ({30: "yrr", 32: "rrr", 35: "rur", 36: "rGr"}, 1),  # a short one
        ({30: "yrr", 33: "rrr", 34: "rur", 35: "rGr"}, 1),  # a short intergreen
        ({30: "yrr", 33: "rrr", 36: "rGr"}, 1),  # no red-yellow
        ({30: "Gur", 31: "GGr"}, 1),  # greens that conflict
        ({30: "yrr", 33: "rrr", 35: "rur", 36: "rGr", 39: "ryr"}, 1),  # a short green
    ],
)
def test_the_monitor_sees_what_sumo_shows_whoever_set_it(tmp_path, forced, violations):
    class Meddler:
        def retime(self, junction, traffic):
            import libsumo

            if traffic.time_s in forced:
                libsumo.trafficlight.setRedYellowGreenState("C", forced[traffic.time_s])
            return Timing([(0, 1000)])

    program = "Grr:40 yrr:3 rrr:2 rur:1 rGr:40 ryr:3 rrr:2 urr:1"
    assert (
        Crossroads(tmp_path, "", program, end=60).run(Meddler).metrics["signal_violations"]
        == violations
    )


def test_a_scenarios_own_jump_between_programs_is_counted(tmp_path):
    later = logic("rGr:60 ryr:3 Grr:60 yrr:3", "later") + waut((20, "later"))
    assert Crossroads(tmp_path, "", TWO_STAGES, later).run().metrics["signal_violations"] == 1


def test_actuated_holds_a_green_for_its_queue_and_no_longer(tmp_path):
    """Twelve cars come up the south road, and cross about 2 s apart."""
    demand = flow("west", 2.5, end=400) + flow("south", 1.5, end=18, departPos=150)
    outcome = Crossroads(tmp_path, demand).run("actuated")
    assert greens_s(outcome, "Grr")[0] < 15  # it rests until the first comes near
    trips = outcome.recording.trips
    assert trips[trips.vehicle.str.startswith("south")].stops.max() <= 1
    assert 18 < greens_s(outcome, "rGr")[0] < 36
    assert greens_s(outcome, "Grr")[-1] == 50 and greens_s(outcome, "rGr")[-1] == 5


def test_actuated_keeps_the_programs_split_under_overload(tmp_path):
    demand = flow("west", 1.5, end=400) + flow("south", 1.5, end=400)
    outcome = Crossroads(tmp_path, demand, "Grr:30 yrr:3 rGr:10 ryr:3").run("actuated")
    assert (greens_s(outcome, "Grr")[-1], greens_s(outcome, "rGr")[-1]) == (45, 15)


def test_programs_may_differ_in_their_unused_letters(tmp_path):
    later = logic("Grrrr:20 yrrrr:3 rGrrr:20 ryrrr:3", "later") + waut((92, "later"), (200, "off"))
    outcome = Crossroads(tmp_path, CROSSING, "Grrr:43 yrrr:3 rGrr:43 ryrr:3", later).run("glosa")
    assert outcome.metrics["unfinished"] == outcome.metrics["signal_violations"] == 0


@pytest.mark.parametrize("decel_m_s2", [4.5, 0.5])
def test_a_turner_too_near_to_stop_gets_its_yellow_after_oncoming_traffic(tmp_path, decel_m_s2):
    class Skips:
        def retime(self, junction, traffic):
            return Timing([(0, 21), (2, 50)]) if junction.stage == 0 else None

    program, outcomes = "Grg:30 yrg:3 rrG:5 rry:3 rGr:30 ryr:3", set()
    kind = tag("vType", id="own", sigma=0, speedDev=0, decel=decel_m_s2, emergencyDecel=9)
    for start_m in range(84, 104, 3) if decel_m_s2 > 3 else range(64, 104, 6):
        turner = car("turner", "north", 0, kind="own", departPos=start_m)
        road = Crossroads(tmp_path, kind + turner, program, end=32)
        outcome = road.run(Skips(), 0, trajectories=True)
        rows = outcome.recording.trajectories.set_index("time_s")
        if rows.junction[21] == 0:  # it is still before the line as the green ends
            has_passed = bool(rows.junction[31] < 0)
            assert ("yrg" in shown(outcome)) == has_passed
            outcomes.add(has_passed)
    assert outcomes == {decel_m_s2 > 3, False}  # SUMO has the gentle one brake harder for a yellow
