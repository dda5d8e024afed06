"""`signals.order` and `signals.max_red_s` bind any controller."""

from itertools import pairwise

import pytest
from crossroads import Crossroads, car, flow, logic, walkers
from generator import tag
from probes import Alternate
from support import Chaos, Hog, figures, simulate

from sumo_mixed import Actuation
from sumo_mixed.api import prepare
from sumo_mixed.simulation.signals import sequencer
from sumo_mixed.study.experiment.request import Request

THREE_STAGES = "Grr:20 yrr:3 rGr:20 ryr:3 rrG:20 rry:3"


def stages(outcome):
    return [stage for stage in outcome.recording.signals.stage if stage >= 0]


def test_in_cyclic_order_only_a_stage_with_no_call_is_left_out(tmp_path):
    road = Crossroads(tmp_path, car("lone", "south", 40), THREE_STAGES, end=150)
    free, cyclic = (road.run(Alternate(), 0, {"signals.order": o}) for o in ("free", "cyclic"))
    assert 1 not in stages(free) and stages(cyclic).count(1) == 1
    assert cyclic.metrics["unfinished"] == 0 and cyclic.metrics["delay_s"] < 30


def test_with_calls_everywhere_any_wish_comes_out_in_order(tmp_path):
    demand = "".join(flow(way, 3, 300) for way in ("west", "south", "north"))
    road = Crossroads(tmp_path, demand, THREE_STAGES, end=300)
    shown = stages(road.run(Chaos(), 0, {"signals.order": "cyclic"}))[6:]
    assert len(shown) > 12 and all(b == (a + 1) % 3 for a, b in pairwise(shown))


@pytest.mark.parametrize("method", [Hog(), Alternate(), Chaos()], ids=lambda m: type(m).__name__)
def test_no_caller_waits_beyond_the_limit(tmp_path, method):
    demand = "".join(flow(way, 47, 400) for way in ("west", "south", "north"))
    outcome = Crossroads(tmp_path, demand, THREE_STAGES, end=500).run(
        method, 0, {"signals.max_red_s": 35}
    )
    assert outcome.metrics["longest_wait_s"] <= 35 and outcome.metrics["unfinished"] == 0
    assert outcome.metrics["signal_violations"] == 0
    if isinstance(method, Hog):  # and the limit cuts no green much sooner than it must
        assert outcome.metrics["longest_wait_s"] > 25


def test_nor_does_a_pedestrian(tmp_path):
    program = "Grrr:40 yrrr:3 rGrG:20 ryrr:3"
    road = Crossroads(tmp_path, flow("west", 4) + walkers(45), program, crossing=3, end=280)
    free, bound = (road.run(Hog(), 0, s).metrics for s in ({}, {"signals.max_red_s": 20}))
    assert bound["pedestrian_longest_wait_s"] <= 20 < free["pedestrian_longest_wait_s"]


@pytest.mark.parametrize(
    ("caller", "end", "violations"),
    [
        ("", 200, 0),
        (car("lone", "south", 0), 60, 0),  # it stops at about 30 s
        (car("lone", "south", 0), 80, 1),
        (car("one", "south", 0) + car("two", "north", 0), 200, 2),
        (walkers(500), 200, 1),
    ],
)
def test_the_monitor_counts_a_caller_whom_the_sequencer_forgets(
    tmp_path, monkeypatch, caller, end, violations
):
    monkeypatch.setattr(sequencer, "red_limit", lambda *_: None)
    program = "Grrr:60 yrrr:3 rGrG:20 ryrr:3 rrGr:20 rryr:3"
    road = Crossroads(tmp_path, flow("west", 9) + caller, program, crossing=3, end=end)
    outcome = simulate(Hog(), {"signals.max_red_s": 35}, 0, base={"network.file": str(road.config)})
    assert outcome.metrics["signal_violations"] == violations


@pytest.mark.parametrize(("green_s", "violations"), [(40, 0), (90, 1)])
def test_the_monitor_counts_a_caller_whom_a_plan_keeps_waiting(tmp_path, green_s, violations):
    plan = tmp_path / "plan.add.xml"
    plan.write_text(tag("additional", logic(f"Grr:{green_s} yrr:3 rGg:20 ryy:3", "mine")))
    road = Crossroads(tmp_path, car("lone", "south", 0), THREE_STAGES, end=100)  # stops at 30 s
    outcome = road.run(str(plan), 0, {"signals.max_red_s": 35})
    assert outcome.metrics["signal_violations"] == violations


class Scribbles(Hog):
    def retime(self, junction, traffic):
        for stage in junction.stages:
            serves = stage.serves
            serves &= False
        return super().retime(junction, traffic)


def test_a_controller_that_writes_into_its_junction_changes_no_run_of_another():
    brief = {"network.duration_s": 40, "network.step_s": 0.5}
    before = figures(simulate("actuated", brief))
    assert figures(simulate(Scribbles, brief)) == figures(simulate(Hog, brief))
    assert figures(simulate("actuated", brief)) == before


class Asks:
    def __init__(self, actuation):
        self._actuation = actuation

    def retime(self, junction, traffic):
        return self._actuation


@pytest.mark.parametrize(
    "given",
    [{"max_gap_s": float("nan")}, {"max_stretch": float("nan")}, {"min_green_s": -1}],
    ids=str,
)
def test_an_actuation_that_no_logic_could_follow_fails_the_run(tmp_path, given):
    with pytest.raises(RuntimeError, match=f"an actuation has {next(iter(given))} = "):
        Crossroads(tmp_path, flow("west", 9), end=20).run(Asks(Actuation(**given)), 0)


def test_field_sets_three_limits_and_yields_to_the_users_own():
    own = {"signals.max_red_s": 90, "sweep": {"sensing.mode": ["all", "detectors"]}}
    found = []
    for settings in ({}, own):
        experiment, _ = prepare(Request(scenarios=("town",), settings=settings, field=True))
        resolved = [run.config.resolved for run in experiment.runs()]
        found.append({(each["sensing"]["mode"], *each["signals"].values()) for each in resolved})
    assert found[0] == {("connected+detectors", "cyclic", 120)}
    assert found[1] == {("all", "cyclic", 90), ("detectors", "cyclic", 90)}


def test_a_users_class_called_signals_keeps_its_table():
    class Signals:
        def __init__(self, green_s: float = 10):
            pass

        def retime(self, junction, traffic):
            return None

    settings, methods = {"signals.green_s": 7}, ["none", Signals]
    experiment, _ = prepare(Request(scenarios=("town",), settings=settings, methods=methods))
    assert experiment.runs()[-1].config.resolved["signals"] == {"green_s": 7}
