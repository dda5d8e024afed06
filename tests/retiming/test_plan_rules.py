"""A loaded plan is judged by the network's right of way, and by the program that it replaces."""

import xml.etree.ElementTree as ET

import pytest
from crossroads import Crossroads, flow, logic
from generator import tag
from support import apart

from sumo_mixed.simulation.sumo.installation import run_program

TODAY = "Grr:30:8:50 yrr:3 rrr:2 rGr:30:8:50 ryr:3 rrr:2 rrG:10:8:50 rry:3 rrr:2"


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ("rGr:8 ryr:3 rrr:2 Grr:15 yrr:4 rrr:2 rrG:9 rry:3 rrr:2", None),
        ("Grr:20 yrr:3 rrr:2 rGg:20 ryy:3 rrr:2", None),
        ("GGr:20 yyr:3 rrr:2 rrG:20 rry:3 rrr:2", "conflicting greens to links 0 and 1"),
        ("ggr:20 yyr:3 rrr:2 rrG:20 rry:3 rrr:2", "conflicting greens to links 0 and 1"),
        ("Grr:20 yrr:3 rrr:2 rGG:20 ryy:3 rrr:2", "conflicting greens to links 1 and 2"),
        ("Grr:20 rrr:5 rGg:20 ryy:3 rrr:2", "link 0 with no yellow"),
        ("Grr:20 yrr:2 rrr:3 rGg:20 ryy:3 rrr:2", "the yellow of link 0 to 2 s"),
        ("Grr:20 yrr:3 rGg:20 ryy:3 rrr:2", "the clearance after link 0 to 3 s"),
        ("Grr:20 yrr:3 rrr:2 rGg:7 ryy:3 rrr:2", "the green of link 2 to 7 s"),
    ],
)
def test_a_plan_is_not_its_own_judge(tmp_path, plan, fault):
    file = tmp_path / "plan.add.xml"
    file.write_text(tag("additional", logic(plan, "mine")))
    outcome = Crossroads(tmp_path, flow("west", 9), TODAY, end=100).run(str(file), 0)
    said = [text for text in outcome.warnings if text.startswith("The plan is unsafe")]
    assert (outcome.metrics["signal_violations"] > 0) == bool(said) == bool(fault)
    assert all(fault in text for text in said)


@pytest.mark.parametrize(
    ("shared", "today", "plan"),
    [
        ("--crossings.guess --sidewalks.guess", "", "--tls.layout=incoming"),
        ("--crossings.guess --sidewalks.guess --lefthand", "--tls.layout=incoming", ""),
        ("--turn-lanes=1", "--tls.default-type=NEMA", "--tls.default-type=NEMA"),
        ("--turn-lanes=1", "--tls.default-type=actuated", "--tls.default-type=NEMA"),
        ("--tls.group-signals", "--tls.default-type=actuated", "--tls.cycle.time=50"),
        (
            "--grid.x-number=2 --tls.set=A0,B0 --tls.join --tls.join-dist=50",
            "",
            "--tls.cycle.time=70",
        ),
    ],
)
def test_netconverts_plans_are_sound_until_all_their_reds_turn_green(tmp_path, shared, today, plan):
    grid = "--grid --grid.number=1 --grid.length=30 --grid.attach-length=100 -L 2 --no-turnarounds"
    grid += "" if "--tls.set" in shared else " --tls.set=A0"
    for name, words in (("today", today), ("plan", plan)):
        run_program("netgenerate", *f"{grid} {shared} {words}".split(), "-o", tmp_path / name)
    (tmp_path / "rou").write_text(
        tag("routes", tag("flow", id="a", from_="top0A0", to="A0bottom0", period=9, end=150))
    )
    options = {"net-file": "today", "route-files": "rou", "end": 200}
    config, file = tmp_path / "a.sumocfg", tmp_path / "plan.add.xml"
    config.write_text(tag("configuration", "".join(tag(k, value=v) for k, v in options.items())))
    program = ET.parse(tmp_path / "plan").find("tlLogic")
    program.set("programID", "mine")

    def violations():
        file.write_text(tag("additional", ET.tostring(program, "unicode")))
        outcome = apart(str(file), penetration=0, base={"network.file": str(config)})
        return outcome.metrics["signal_violations"]

    assert violations() == 0
    for phase in program.iter("phase"):
        phase.set("state", phase.get("state").replace("r", "g"))
    assert violations() > 0
