"""Fleets on a user's scenario: who is a CAV, the step, and what the tables say."""

import pytest
from crossroads import Crossroads, flow
from generator import draw, tag
from support import _run, figures, simulate

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.simulation.engine import looping
from sumo_mixed.simulation.sumo.step_length import divided_step_s, shortening_words
from sumo_mixed.study.analysis.remarks import step_text
from sumo_mixed.study.experiment import build_experiment

TYPES = """
<vType id="car"/><vType id="av"/><vType id="lorry" vClass="truck"/>
<vType id="slow" actionStepLength="2" tau="2"/>
<vTypeDistribution id="robots" vTypes="av"><vType id="pod" length="4"/></vTypeDistribution>
"""
BUSY = flow("west", 2.5, 120, kind="car") + flow("south", 5, 120, kind="car")
MIXED = "".join(flow("west", 20, 100, kind, kind) for kind in ("car", "av", "lorry", "robots"))
HELD = {"step_length": 0.5, "default__action_step_length": 1}


def run(road, settings, penetration=1.0, **more):
    return simulate("none", settings, penetration, base={"network.file": str(road.config)}, **more)


def _started(base, share, folder, **more):
    return looping(*_run("none", None, share, base=base, **more)._prepare(folder))


def plain_delay_s(road):
    trips = road.plain()
    return sum(trip["timeLoss"] + trip["departDelay"] for trip in trips) / len(trips)


def test_a_comparison_is_on_one_step_and_says_how_far_that_moved_it(tmp_path):
    shipped, held = (Crossroads(tmp_path, BUSY, more=TYPES, **options) for options in ({}, HELD))
    result = sumo_mixed.compare(
        shipped.config,
        methods="none",
        fleet="as-is,cacc",
        penetration=[0, 1],
        seeds=1,
        settings={"trajectories": "none"},
        out=tmp_path / "out",
        jobs=1,
    )
    *humans_s, cacc_s = result.runs["delay_s"]
    before_s, after_s = plain_delay_s(shipped), plain_delay_s(held)
    assert humans_s == pytest.approx([after_s] * 3, abs=0.01)
    assert cacc_s < 0.8 * after_s
    (row,) = result.table("step.csv").itertuples()
    assert (row.shipped_delay_s, row.delay_s) == pytest.approx((before_s, after_s), abs=0.01)
    assert "from 1 to 0.5 s" in step_text(result)
    assert f"from {before_s:.1f} s as shipped to {after_s:.1f} s" in step_text(result)
    assert "The step was shortened" in (result.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("more", "step_s"),
    [
        ({}, 1),
        ({"fleet": {"kind": "acc"}}, 1),
        ({"fleet": {"kind": "acc"}, "sweep": {"fleet.acc_headway_s": [1.2, 0.3]}}, 0.25),
        ({"case": [{"name": "today"}, {"name": "later", "fleet.kind": "cacc"}]}, 0.5),
    ],
)
def test_the_shortest_headway_anywhere_sets_every_step(tmp_path, more, step_s):
    table = {"methods": ["none"], "network": {"file": str(Crossroads(tmp_path, "").config)}}
    runs = build_experiment("test", table | more, tmp_path).runs()
    assert {each.config.step_s() for each in runs} == {step_s}


def test_a_step_is_divided_and_never_lengthened(tmp_path):
    assert [divided_step_s(*pair) for pair in [(1, 0.6), (1, 0.4), (0.7, 0.6)]] == [0.5, 0.25, 0.35]
    assert shortening_words(Crossroads(tmp_path, "", step_length=0.2).config, (), 0.6) == ()
    own = Crossroads(tmp_path, "", default__action_step_length=2).config
    assert "--default.action-step-length=2.0" in shortening_words(own, (), 0.6)


def test_humans_keep_their_decision_interval_and_cavs_decide_at_every_step(tmp_path):
    demand = flow("west", 9, 60, kind="car") + flow("south", 9, 60, kind="slow")
    road = Crossroads(tmp_path, demand, "GGr:400", TYPES, end=20)
    for share, intervals_s in ((0, {"west": 1, "south": 2}), (1, {"west": 0.5, "south": 0.5})):
        base = {"network.file": str(road.config), "fleet.kind": "cacc"}
        with _started(base, share, tmp_path) as loop:
            loop.step()
            vehicle = loop.world.sumo.vehicle
            assert {
                way: vehicle.getActionStepLength(f"{way}.0") for way in intervals_s
            } == intervals_s


def test_a_cav_never_keeps_less_than_the_step_whatever_its_type(tmp_path):
    road = Crossroads(tmp_path, flow("west", 9, kind="av"), more=tag("vType", id="av", tau=0.3))
    with _started({"network.file": str(road.config), "fleet.kind": "acc"}, 1, tmp_path) as loop:
        loop.step()
        assert loop.world.sumo.vehicle.getTau("west.0") >= 1


def test_a_cav_that_a_calibrator_retypes_stays_in_the_fleet(tmp_path):
    wish = tag("flow", begin=0, end=100, type="av")
    retyping = tag("calibrator", wish, id="swap", edge="E", pos=5)
    road = Crossroads(tmp_path, flow("west", 9, 60, kind="car"), more=TYPES + retyping)
    with _started({"network.file": str(road.config), "fleet.kind": "acc"}, 1, tmp_path) as loop:
        for _ in range(40):
            loop.step()
        vehicle = loop.world.sumo.vehicle
        assert vehicle.getTypeID("west.0").startswith("av")
        assert (vehicle.getTau("west.0"), vehicle.getImperfection("west.0")) == (1.1, 0)


@pytest.mark.parametrize(
    ("fleet", "cavs"),
    [
        ({}, {"car", "av", "pod"}),
        ({"fleet.types": "av"}, {"av"}),
        ({"fleet.types": ["robots"]}, {"av", "pod"}),
        ({"fleet.classes": "truck"}, {"lorry"}),
        ({"fleet.classes": "Truck", "fleet.types": "pod"}, {"lorry", "pod"}),
    ],
)
def test_types_and_classes_name_the_cavs(tmp_path, fleet, cavs):
    road = Crossroads(tmp_path, MIXED, more=TYPES)
    recording = run(road, fleet | {"fleet.kind": "cacc"}, trajectories=True).recording
    trips, steps = recording.trips, recording.trajectories
    assert set(trips.type) == {"car", "av", "pod", "lorry"}
    assert set(trips.type[trips.is_cav]) == cavs and set(trips.type[~trips.is_cav]).isdisjoint(cavs)
    assert set(steps.id[steps.is_cav]) == set(trips.id[trips.is_cav])


def test_a_fleet_with_the_humans_own_habits_changes_no_figure(tmp_path):
    """So a CAV's private type in SUMO costs it neither its emissions nor its name."""
    road = Crossroads(tmp_path, flow("west", 3, 100) + flow("south", 7, 100))
    as_is, same = (
        run(road, {}, 0.5),
        run(road, {"fleet.kind": "acc", "fleet.acc_headway_s": 1}, 0.5),
    )
    assert figures(same) == figures(as_is)
    assert same.recording.trips.equals(as_is.recording.trips)


def test_keeping_trajectories_changes_no_platoon(tmp_path):
    """A run with them reads every leader, and a run without reads only those that matter."""
    base = {
        "network.file": str(Crossroads(tmp_path, BUSY, more=TYPES).config),
        "fleet.kind": "cacc",
    }
    without, kept = seen = [], []
    for gaps_s in seen:
        with _started(base, 1, tmp_path, trajectories=gaps_s is kept) as loop:
            for _ in range(250):
                loop.step()
                gaps_s.append(loop.world.traffic().fleet_headway_s.tolist())
    assert without == kept and {0.6, 1.1, 1.5} == set().union(*kept)


@pytest.mark.parametrize("model", ["KraussPS", "IDM", "EIDM"])
def test_other_models_take_the_fleets_gaps(tmp_path, model):
    road = Crossroads(
        tmp_path, BUSY, more=tag("vType", id="car", carFollowModel=model), step_length=0.5
    )
    acc, cacc = (run(road, {"fleet.kind": kind}).metrics for kind in ("acc", "cacc"))
    assert cacc["delay_s"] < 0.98 * acc["delay_s"]
    assert cacc["collisions"] == acc["collisions"] == 0


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fleet.types": "robot"}, "unknown vehicle type 'robot'; did you mean 'robots'"),
        ({"fleet.classes": "lorry"}, "unknown vehicle class 'lorry'"),
        ({"simulation.sumo_options": ["--step-length", "1"]}, "0.6 s, below the step of 1 s"),
        ({"simulation.max_step_s": 1}, "0.6 s, below the step of 1 s"),
        ({"fleet.cacc_headway_s": 1.2}, "exceeds acc_headway_s"),
        ({"simulation.sumo_options": ["--default.carfollowmodel", "W99"]}, "follows by W99"),
        ({"simulation.sumo_options": ["--default.carfollowmodel", "EIDM"]}, "step-length to 0.5"),
    ],
)
def test_bad_input_is_named(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        run(Crossroads(tmp_path, MIXED, more=TYPES), settings | {"fleet.kind": "cacc"})


def test_a_model_is_refused_only_where_it_would_be_a_cavs(tmp_path):
    late = tag("vType", tag("carFollowing-Wiedemann"), id="old") + flow("south", 30, kind="old")
    road = Crossroads(tmp_path, MIXED + late, more=TYPES)
    with pytest.raises(InputError, match="'old', which follows by Wiedemann"):
        run(road, {"fleet.kind": "acc"})
    assert run(road, {"fleet.kind": "acc", "fleet.types": "av"}).metrics["cavs"] >= 5


def test_a_users_controller_may_be_called_fleet(tiny):
    source = "class Fleet:\n  def __init__(self, size: int = 1): ...\n  def drive(self, t): ...\n"
    tiny.with_name("own.py").write_text(source)
    table = {"methods": ["none", "own.py:Fleet"], "network": {"kind": "ring"}, "fleet": {"size": 3}}
    plain, own = {
        r.config.method.label: r for r in build_experiment("t", table, tiny.parent).runs()
    }.values()
    assert own.config.resolved["fleet"] == {"size": 3}
    plain.check()
    own.check()


@pytest.mark.parametrize("seed", [3, 9, 19, 22])
def test_drawn_scenarios_stay_safe_and_paired(tmp_path, seed):
    base = {
        "network.file": str(draw(tmp_path / "drawn", seed, {"EIDM": False}).config),
        "simulation.max_step_s": 0.5,
    }
    as_is, *fleets = (
        simulate(method, {"fleet.kind": kind}, 0.7, base=base).metrics
        for method, kind in [("none", "as-is"), ("none", "cacc"), ("cacc+actuated", "cautious")]
    )
    for metrics in fleets:
        for name in ("vehicles", "cavs", "collisions", "red_light_runs"):
            assert metrics[name] == as_is[name]
