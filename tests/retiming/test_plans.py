"""A plan keeps its program's rules, and runs as a method as it does in plain SUMO."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from crossroads import TWO_STAGES, Crossroads, flow, logic, shown
from generator import tag
from surveyed import Surveyed

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.retiming.plans import plan_file, todays
from sumo_mixed.simulation.signals.monitor import Monitor

BOTH = flow("west", 8) + flow("south", 12)
# The first stage runs on from the last phase. Its greens end apart, and a yellow has a fraction.
WRAPPED = "GrG:12 yrG:3 rrG:2 rry:3.5 rrr:2 rGr:30 ryr:3 uru:1 GrG:1 GrG:17"
# Walkers have 20 s to clear before the west road starts, and a whole stage lies within them.
SPANNING = "Grrr:30 yrrr:3 rGrG:15 ryrr:3 rrGr:14 rryr:3"


def phases(content):
    return [
        (p.get("state"), float(p.get("duration"))) for p in ET.fromstring(content).iter("phase")
    ]


@pytest.mark.parametrize(
    ("program", "crossing", "stages"),
    [
        (WRAPPED, None, {"GrG": 5, "rGr": 5}),
        ("Grr:40:12:50 yrr:3:3:3 rGr:40:7:50 ryr:3:3:3", None, {"Grr": 12, "rGr": 7}),
        (SPANNING, 3, {"Grrr": 5, "rGrG": 5, "rrGr": 5}),
    ],
)
def test_any_genes_keep_the_order_the_changes_and_the_minimums(tmp_path, program, crossing, stages):
    found = Surveyed(Crossroads(tmp_path, BOTH, program, crossing=crossing).config)
    space, own = found.space, phases(logic(program))
    rules = space.programs[0].program.rules
    genes = np.random.default_rng(1).integers(space.choices, size=(60, len(space.choices)))
    for plan in space.plans(np.vstack([genes, 0 * space.choices, space.choices - 1])):
        new = phases(plan_file(space.programs, plan, "x"))
        assert [state for state, _ in new] == [state for state, _ in own]
        assert [p for p in new if p[0] not in stages] == [p for p in own if p[0] not in stages]
        assert min(s for _, s in new) > 0
        assert sum(s for _, s in new) in range(30, 121)
        for stage, least_s in stages.items():
            assert sum(s for state, s in new if state == stage) >= least_s
        monitor, now_s = Monitor(len(own[0][0]), 0.5), 0.0
        for state, seconds in new * 3:
            assert not monitor.fault(rules, state, now_s, True)
            now_s += seconds


def test_walkers_keep_their_time_to_cross_whatever_the_stated_minimum(tmp_path):
    program = "Grrr:30:1:50 yrrr:3:3:3 rGrG:15:1:50 ryrr:3:3:3"
    (cycle,) = Surveyed(Crossroads(tmp_path, BOTH, program, crossing=3).config).space.programs
    assert cycle.min_greens_s.tolist() == [1, np.ceil(3.2 / 1.2)]


def test_a_stage_within_an_intergreen_is_not_cut_below_it(tmp_path):
    program = "Grrr:30:5:50 yrrr:3:3:3 rGrG:15:5:50 rGrr:9:1:50 ryrr:1:1:1"
    (cycle,) = Surveyed(Crossroads(tmp_path, BOTH, program, crossing=3).config).space.programs
    # The walkers need 3.2 m / 1.2 m/s before the west road starts, and the yellow gives 1 s.
    assert cycle.min_greens_s.tolist() == [5, 5, 2]


def test_a_plans_offset_and_greens_are_what_sumo_shows(tmp_path):
    today = logic(WRAPPED).replace("<tlLogic", '<tlLogic offset="21"')
    road = Crossroads(
        tmp_path, flow("west", 8, begin=100) + flow("south", 12, begin=100), today, begin=100
    )
    cycles, file = Surveyed(road.config).space.programs, tmp_path / "a+b.add.xml"
    file.write_bytes(plan_file(cycles, todays(cycles), "same"))
    assert shown(road.run(str(file))) == shown(road.run())

    file.write_bytes(plan_file(cycles, (7.0, 20.0, 15.5), "new"))
    signals = road.run(f"brisk+{file}").recording.signals[1:]
    assert set(signals["time_s"][signals["state"] == "GrG"] % 50) == {7}
    assert set(signals["time_s"][signals["state"] == "yrG"] % 50) == {27}


@pytest.mark.parametrize(
    ("kind", "offset_s", "begin_s"), [("actuated", 0, 0), ("delay_based", 11, 100)]
)
def test_a_responsive_programs_offset_is_its_own(tmp_path, kind, offset_s, begin_s):
    today = logic("Grr:42:5:50 yrr:3 rGr:12:5:50 ryr:3", kind=kind)
    today = today.replace("<tlLogic", f'<tlLogic offset="{offset_s}"')
    road = Crossroads(tmp_path, flow("west", 8, begin=begin_s), today, begin=begin_s)
    assert todays(Surveyed(road.config).space.programs) == (offset_s, 42, 12)


def test_a_plan_is_a_method_in_compare_and_an_edit_is_run_again(tmp_path):
    road, file = Crossroads(tmp_path, BOTH), tmp_path / "My_Plan.add.xml"
    for program in ("Grr:20 yrr:3 rGr:10 ryr:3", "Grr:10 yrr:3 rGr:20 ryr:3"):
        file.write_text(tag("additional", logic(program, "mine")))
        result = sumo_mixed.compare(
            road.config,
            methods=["none", file],
            seeds=1,
            settings={"trajectories": "none", "baseline": str(file)},
            out=tmp_path / "out",
        )
        plain = Crossroads(tmp_path, BOTH, program).plain()
        delays_s = [trip["timeLoss"] + trip["departDelay"] for trip in plain]
        assert result.runs["delay_s"][1] == pytest.approx(np.mean(delays_s))
        assert result.baseline == {"method": str(file)}


WAUT = tag("WAUT", tag("wautSwitch", time=50, to="0"), id="w", refTime=0, startProg="test") + tag(
    "wautJunction", wautID="w", junctionID="C"
)


@pytest.mark.parametrize(
    ("text", "more", "options", "message"),
    [
        (None, "", {}, "there is no file"),
        ("<additional><tlLogic", "", {}, "not valid XML"),
        ("<additional/>", "", {}, "no <tlLogic>"),
        ("<routes><vehicle/></routes>", "", {}, "has <vehicle>"),
        (logic(TWO_STAGES, "x").replace('"C"', '"D"'), "", {}, "unknown signal in the plan: 'D'"),
        (logic(TWO_STAGES), "", {}, "has a program 'test' already"),
        (logic(TWO_STAGES, "x"), WAUT, {}, "a WAUT would switch 'C'"),
        (logic(TWO_STAGES, "x"), "", {"tls__all_off": "true"}, "remove tls.all-off"),
        (tag("tlLogic", id="C", programID="0", offset=9), "", {}, "runs program 'test'"),
        (tag("tlLogic", id="C", programID="test", offset=86), "", {}, "would do nothing"),
        (logic(TWO_STAGES, "x") + logic(TWO_STAGES, "y"), "", {}, "only the last, 'y'"),
    ],
)
def test_a_plan_that_would_not_run_is_refused(tmp_path, text, more, options, message):
    file = tmp_path / "plan.add.xml"
    if text:
        file.write_text(tag("additional", text) if text.startswith("<tlLogic") else text)
    with pytest.raises(InputError, match=message):
        Crossroads(tmp_path, BOTH, more=more, **options).run(str(file))


def test_keeping_vehicles_out_saves_fuel_but_not_charged_fuel(tmp_path):
    # The side road's cars would enter at its stop line, so all but one wait outside, for free.
    demand = flow("west", 4, end=300) + flow("south", 10, end=300, departPos=299, departSpeed=0)
    fair, shut = (
        Crossroads(tmp_path, demand, program).run().metrics
        for program in ("Grr:30 yrr:3 rGr:20 ryr:3", "Grr:500 yrr:3 rGr:5 ryr:3")
    )
    assert shut["fuel_g_per_km"] < fair["fuel_g_per_km"]
    assert shut["charged_fuel_g_per_km"] > 1.5 * fair["charged_fuel_g_per_km"]
    assert shut["delay_s"] > 1.5 * fair["delay_s"]
