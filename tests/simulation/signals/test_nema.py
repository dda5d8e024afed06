"""NEMA programs under a controller, read back from the states that SUMO showed."""

import xml.etree.ElementTree as ET
from itertools import groupby, pairwise

import pytest
from generator import tag
from support import Chaos, Hog, apart, incidents

from sumo_mixed import InputError
from sumo_mixed.simulation.sumo.installation import run_program

RINGS = (1, 2, 3, 4), (5, 6, 7, 8)
PROTECTED_LETTER = {1: 3, 2: 9, 3: 7, 4: 13, 5: 11, 6: 1, 7: 15, 8: 5}
ENDS = ("top0", "right0", "bottom0", "left0")


def eight_phases(folder, **parameters):
    """netgenerate gives each phase 5 to 50 s of green, 3 s of yellow and 2 s of red."""
    words = ["--grid", "--grid.number=1", "--grid.attach-length=200", "-L", "2", "--tls.set=A0"]
    words += ["--tls.default-type=NEMA", "--turn-lanes=1", "--turn-lanes.length=60"]
    run_program("netgenerate", *words, "--no-turnarounds", "-o", folder / "net.xml")
    net = ET.parse(folder / "net.xml")
    net.find("tlLogic").extend(ET.Element("param", key=k, value=v) for k, v in parameters.items())
    net.write(folder / "net.xml")
    ways = [(a, b) for a in ENDS for b in ENDS if a != b]
    flows = (
        tag("flow", id=a + b, from_=f"{a}A0", to=f"A0{b}", end=300, period="exp(0.04)")
        for a, b in ways
    )
    (folder / "rou.xml").write_text(tag("routes", "".join(flows)))
    options = {"net-file": "net.xml", "route-files": "rou.xml", "end": 420}
    (folder / "a.sumocfg").write_text(
        tag("configuration", "".join(tag(k, value=v) for k, v in options.items()))
    )
    return {"network.file": str(folder / "a.sumocfg")}


def greens(outcome, ring):
    """A ring's phases in the order shown, each with its start and end."""
    signals = outcome.recording.signals
    active = [
        (next((p for p in ring if state[PROTECTED_LETTER[p]] == "G"), 0), start_s, end_s)
        for state, (start_s, end_s) in zip(signals.state, pairwise(signals.time_s), strict=False)
    ]
    runs = [list(run) for phase, run in groupby(active, lambda each: each[0]) if phase]
    return [(run[0][0], run[0][1], run[-1][2]) for run in runs][:-1]


def side(phase):
    return (phase - 1) % 4 // 2


@pytest.mark.parametrize("recalls", [{}, {"minRecall": "2,6", "maxRecall": ""}, {"minRecall": ""}])
def test_any_wish_keeps_the_rings_the_barriers_and_the_recalls(tmp_path, recalls):
    outcome = apart(Chaos(), penetration=0, base=eight_phases(tmp_path, **recalls))
    assert outcome.metrics["signal_violations"] == 0 and incidents(outcome) == [0, 0, 0]
    recalled = {int(p) for p in recalls.get("minRecall", "1,2,3,4,5,6,7,8").split(",") if p}
    first, second = (greens(outcome, ring) for ring in RINGS)
    passed_over = set()
    for ring, shown in zip(RINGS, (first, second), strict=True):
        assert len(shown) > 15 and all(end_s - start_s >= 5 for _, start_s, end_s in shown)
        for (a, _, end_s), (b, start_s, _) in pairwise(shown):
            assert start_s - end_s >= 5 and (side(a) != side(b) or b > a)
            passed_over |= {ring[(a + i) % 4] for i in range((b - a - 1) % 4)}
    assert not passed_over & recalled and bool(passed_over) == (len(recalled) < 8)
    for a, a_start_s, a_end_s in first:
        for b, b_start_s, b_end_s in second:
            assert side(a) == side(b) or max(a_start_s - b_end_s, b_start_s - a_end_s) >= 5
    assert {1, 2, 5, 6} & set(outcome.recording.signals.stage), "the rings never moved apart"


@pytest.mark.parametrize("recalls", ["", "4"])
def test_actuated_serves_the_phases_that_are_not_on_recall(tmp_path, recalls):
    base = eight_phases(tmp_path, minRecall=recalls)
    own, actuated = (apart(method, penetration=0, base=base) for method in ("none", "actuated"))
    assert actuated.metrics["unfinished"] == 0
    assert actuated.metrics["delay_s"] < 1.25 * own.metrics["delay_s"]
    assert {phase for ring in RINGS for phase, *_ in greens(actuated, ring)} == {*range(1, 9)}


def test_no_called_phase_is_red_beyond_the_limit(tmp_path):
    base = eight_phases(tmp_path, minRecall="")
    outcome = apart(Hog(), {"signals.max_red_s": 90}, 0, base=base)
    assert outcome.metrics["signal_violations"] == 0
    for ring, phase in zip(RINGS * 2, (2, 6, 4, 8), strict=True):  # their queues never clear
        shown = [each for each in greens(outcome, ring) if each[0] == phase]
        assert len(shown) > 2 and max(b[1] - a[2] - 3 for a, b in pairwise(shown)) <= 90


def test_a_phase_on_maximum_recall_gets_its_maximum(tmp_path):
    outcome = apart("joint", penetration=0, base=eight_phases(tmp_path, maxRecall="2"))
    assert min(end_s - start_s for p, start_s, end_s in greens(outcome, RINGS[0]) if p == 2) >= 50


def test_cvsc_says_that_it_cannot_time_rings(tmp_path):
    with pytest.raises(InputError, match="all NEMA"):
        apart("cvsc", base=eight_phases(tmp_path))


def test_joint_beats_sumos_own_nema_logic_and_none_leaves_it_alone(tmp_path):
    base = eight_phases(tmp_path, minRecall="2,6")
    own, joint = (apart(method, penetration=0, base=base).metrics for method in ("none", "joint"))
    assert joint["delay_s"] < 0.9 * own["delay_s"]
    assert joint["signal_violations"] == own["signal_violations"] == 0
    run_program("sumo", "-c", base["network.file"], "--seed=1", "--tripinfo-output", tmp_path / "t")
    trips = list(ET.parse(tmp_path / "t").iter("tripinfo"))
    lost_s = sum(float(t.get("timeLoss")) + float(t.get("departDelay")) for t in trips)
    assert own["delay_s"] == pytest.approx(lost_s / len(trips), abs=0.01)
