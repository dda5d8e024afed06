"""What a user must know of a run reaches the result."""

import pytest
from crossroads import Crossroads, car, flow, logic
from generator import tag
from support import simulate

import sumo_mixed
from sumo_mixed.api import prepare
from sumo_mixed.errors import warn
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.running.sweep import sweep

BRIEF = {"network.duration_s": 20, "network.step_s": 0.5}
SAFE = "Grr:20 yrr:3 rGr:20 ryr:3 rrG:10 rry:3"


class Worried:
    def __init__(self):
        warn("Made.")

    def drive(self, traffic):
        warn("Driving.")


def test_warnings_are_stored_once_with_their_methods_and_survive_a_resumed_sweep(tiny, tmp_path):
    options = {"methods": ["none", Worried, (Worried, "actuated")], "jobs": 1, "progress": False}
    both = ["Worried", "Worried+actuated"]
    first = sumo_mixed.run(tiny, seeds=1, out=tmp_path / "out", **options)
    assert first.warnings == {"Made.": both, "Driving.": both}
    again = sumo_mixed.run(tiny, seeds=1, out=tmp_path / "out", **options)
    assert list(again.runs["wall_s"]) == list(first.runs["wall_s"])
    assert again.warnings == first.warnings


def test_a_metric_or_a_setting_that_nothing_uses_is_named(tiny, tmp_path):
    settings = {"report.metrics": ["delay_s", "dealy_s"], "actuated.max_gap_s": 2}
    result = sumo_mixed.run(tiny, seeds=1, settings=settings, out=tmp_path / "out", jobs=1)
    metric, setting = result.warnings
    assert "'dealy_s'" in metric and "did you mean 'delay_s'" in metric
    assert setting.startswith("actuated.max_gap_s has no effect")


def warnings_of(tmp_path, methods, settings, **options):
    road = Crossroads(tmp_path, flow("west", 5) + flow("south", 9), SAFE, end=60)
    settings = {"trajectories": "none", **settings}
    request = Request(
        scenarios=(road.config,), methods=methods, seeds=1, settings=settings, **options
    )
    experiment, folder = prepare(request, tmp_path / "out")
    sweep(experiment, folder, jobs=1)
    return list(sumo_mixed.Result(folder).warnings)


def test_the_engines_settings_that_no_run_reads_are_named(tmp_path):
    idle = {"fleet.cacc_headway_s": 0.8, "sensing.miss_rate": 0.1, "v2x.latency_s": 1}
    idle |= {"signals.order": "cyclic"}
    texts = warnings_of(tmp_path, "none,webster", idle | {"signals.max_red_s": 99})
    assert sorted(text.partition(" has no effect")[0] for text in texts) == sorted(idle)


def test_one_run_that_reads_a_setting_is_enough(tmp_path):
    read = {"fleet.acc_headway_s": 1.4, "sensing.miss_rate": 0.1, "v2x.latency_s": 1}
    assert not warnings_of(tmp_path, "none,actuated", read, field=True, fleet="as-is,acc")


def test_a_sweep_whose_values_all_give_the_same_figures_is_named(tmp_path):
    swept = {"sweep.simulation.occupancy.bus": [10, 50], "sweep.simulation.warm_up_s": [0, 20]}
    share, buses = warnings_of(tmp_path, "none", swept, penetration="0,1")
    assert share.startswith("Every value of penetration gave the same results")
    assert buses.startswith("Every value of simulation.occupancy.bus gave")


@pytest.mark.parametrize(
    ("settings", "options", "said"),
    [
        ({"guard.margin_m": 2}, {}, "guard.margin_m does not bind"),
        ({"guard.margin_m": 2, "simulation.authority": "drive"}, {}, ""),
        ({"simulation.authority": "drive"}, {"lateral_resolution": 0.8}, "the sublane model"),
    ],
)
def test_a_guard_that_sumos_checks_replace_is_named(tmp_path, settings, options, said):
    road = Crossroads(tmp_path, flow("west", 9), SAFE, end=10, **options)
    assert [said in text for text in road.run("brisk", 1, settings).warnings] == [True] * bool(said)


@pytest.mark.parametrize("options", [{}, {"no_warnings": "true", "aggregate_warnings": 0}])
def test_sumos_warnings_about_a_signal_are_passed_on_once_each(tmp_path, options):
    road = Crossroads(tmp_path, flow("west", 9), "GrG:20 rrr:2 GrG:9 rrr:2", end=30, **options)
    texts = road.run().warnings
    assert len(texts) == 3 and all("ignal 'C'" in text for text in texts)
    for words in ("no green for 1 of its turns, from 'S'", "no yellow", "priority green"):
        assert any(words in text for text in texts)


def test_a_program_that_never_runs_gives_no_warning(tmp_path):
    programs = logic("GrG:20 rrr:2", "old") + logic(SAFE)
    assert Crossroads(tmp_path, flow("west", 9), programs, end=30).run().warnings == []


@pytest.mark.parametrize(
    ("demand", "settings", "said"),
    [
        (car("late", "west", 500), {}, "No vehicle or person was due"),
        (tag("vType", id="lorry", vClass="truck") + flow("west", 9, kind="lorry"), {}, "be a CAV"),
        (flow("west", 9), {"fleet.classes": "bus"}, "be a CAV"),
    ],
    ids=["after the end", "lorries", "no buses"],
)
def test_a_run_with_nobody_or_no_possible_cav_says_so(tmp_path, demand, settings, said):
    (text,) = Crossroads(tmp_path, demand, SAFE, end=30).run("brisk", 0.5, settings).warnings
    assert said in text


def test_traffic_that_sumo_skips_is_named(tmp_path):
    demand = car("late", "west", 20) + car("early", "west", 5)
    (text,) = Crossroads(tmp_path, demand, SAFE, end=30).run().warnings
    assert "not sorted" in text


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--default.carfollowmodel W99", "states its own carFollowModel"),
        ("--default.speeddev 0.3", "states its own speedDev"),
        ("--device.glosa.range 300", "no vehicle has that device"),
        ("--pedestrian.model nonInteracting", "has no people"),
        ("--meso-tauff 3", "mesoscopic"),
        ("--emission-output em.xml", "only a run that is stored"),
        ("--seed 1", "sets that itself"),
    ],
)
def test_an_option_with_no_effect_is_named(words, reason):
    plain = simulate("none", BRIEF)
    outcome = simulate("none", BRIEF | {"simulation.sumo_options": words.split()})
    (text,) = outcome.warnings
    assert text.startswith(words.split()[0]) and reason in text
    assert outcome.recording.trips.equals(plain.recording.trips) and not plain.warnings


def test_an_option_with_an_effect_is_not(tmp_path):
    road = Crossroads(tmp_path, flow("west", 3), SAFE, end=60)
    outcome = road.run(settings={"simulation.sumo_options": ["--default.carfollowmodel", "IDM"]})
    assert not outcome.warnings and outcome.metrics["delay_s"] != road.run().metrics["delay_s"]
