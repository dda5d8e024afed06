"""Seeds, variants and axes, from a request to its runs."""

import pytest
from crossroads import Crossroads, flow
from support import command

import sumo_mixed
from sumo_mixed import InputError, Result
from sumo_mixed.controllers.actuated import Actuated
from sumo_mixed.study.experiment.comparison import experiment_of
from sumo_mixed.study.experiment.request import Request


def runs_of(study, **asked):
    return experiment_of(Request(study, **asked)).runs()


@pytest.mark.parametrize(
    ("seeds", "numbers"),
    [
        ("3", [1, 2, 3]),
        ("101-103", [101, 102, 103]),
        ("9, 4 - 5", [4, 5, 9]),
        ("7-7", [7]),
        ([7], [7]),
        (range(5, 7), [5, 6]),
    ],
)
def test_seeds_are_a_count_or_the_seeds_themselves(tiny, seeds, numbers):
    assert [run.seed for run in runs_of(tiny, seeds=seeds)] == numbers


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ("110-101", "runs upwards"),
        ("0-3", "from 1 to"),
        ("1-2000000", "from 1 to"),
        ("1-3,2", "each only once"),
        ("1-x", "such as 101-110"),
        ([], "at least one"),
        ("-3", "greater than or equal to 1"),
        ("many", "valid integer"),
    ],
)
def test_wrong_seeds_are_named(tiny, seeds, message):
    with pytest.raises(InputError, match=f"^seeds.*{message}"):
        runs_of(tiny, seeds=seeds)


def test_a_range_reuses_stored_runs_and_its_report_is_whole(tiny, tmp_path):
    first = sumo_mixed.run(tiny, seeds=3, out=tmp_path / "out", jobs=1).runs
    command("run", tiny, "--seeds", "3-4", "--out", tmp_path / "out", "--jobs", 1)
    later = Result(tmp_path / "out")
    assert list(later.runs["seed"]) == [3, 4] and later.runs["wall_s"][0] == first["wall_s"][2]
    assert later.geometry(later.runs["run"][0])
    plotted = runs_of(tiny, seeds="3-4", settings={"trajectories": "plotted"})
    assert [run.trajectories for run in plotted] == [True, False]


def test_two_variants_of_one_method_meet_in_one_comparison(tiny, tmp_path):
    words = ["--methods", "none,short=actuated,long=brisk+actuated", "--out", tmp_path / "out"]
    for setting in ("actuated.min_green_s=9", "short.max_green_s=10", "long.actuated.max_gap_s=5"):
        words += ["--set", setting]
    printed = command("run", tiny, *words, "--jobs", 1).stdout
    result = Result(tmp_path / "out")
    assert list(result.summary["method"]) == ["none", "short", "long"] and len(result.runs) == 6
    assert "short is actuated with max_green_s = 10." in printed
    for label, method, own in (
        ("short", "actuated", {"actuated.max_green_s": 10}),
        ("long", "brisk+actuated", {"actuated.max_gap_s": 5}),
    ):
        alone = runs_of(tiny, methods=method, settings=own | {"actuated.min_green_s": 9})
        assert list(result.runs["run"][result.runs["method"] == label]) == [r.key for r in alone]
    assert result.manifest["settings"]["short"]["actuated"]["max_green_s"] == 10


def test_a_dict_labels_classes_and_objects(tiny):
    methods = {"usual": Actuated, "Quick": Actuated}
    usual, quick = runs_of(tiny, methods=methods, seeds=1, settings={"quick.max_gap_s": 1})
    assert [run.identity["method"] for run in (usual, quick)] == ["usual", "quick"]
    assert usual.config.resolved["actuated"] | {"max_gap_s": 1} == quick.config.resolved["actuated"]


def test_a_method_is_run_once_over_the_values_of_a_setting_that_it_does_not_read(tiny):
    settings = {"sweep.a.max_gap_s": [1, 2], "sweep.b.max_green_s": [20, 30, 40]}
    runs = runs_of(tiny, methods="none,a=actuated,b=actuated", seeds=1, settings=settings)
    assert len({run.key for run in runs}) == 1 + 2 + 3


def test_an_equals_sign_in_a_files_name_makes_no_variant(tiny, monkeypatch):
    monkeypatch.chdir(tiny.parent)
    (tiny.parent / "gap=2.py").write_text("class A:\n    def drive(self, traffic): ...")
    (run,) = runs_of(tiny, methods="gap=2.py:A", seeds=1)
    assert run.identity["method"] == "gap=2.py:A"


@pytest.mark.parametrize(
    ("methods", "settings", "message"),
    [
        ("joint=actuated", {}, "'joint' is taken"),
        ("network=actuated", {}, "'network' is taken"),
        ("my gap=actuated", {}, "letters, digits and hyphens"),
        ("a=b=actuated", {}, "one label"),
        ("a=actuated,a=joint", {}, "each only once"),
        ("a=actuated", {"a.max_gap": 1}, "did you mean"),
        ("a=brisk+actuated", {"a.max_gap_s": 1}, "write a.brisk.max_gap_s or a.actuated.max_gap_s"),
        ("a=none", {"a.max_gap_s": 1}, "has no controller"),
    ],
)
def test_a_wrong_variant_is_named(tiny, methods, settings, message):
    with pytest.raises(InputError, match=message):
        runs_of(tiny, methods=methods, settings=settings)


def test_the_scenario_is_an_axis_and_has_a_column_only_if_it_varies(tmp_path):
    config = Crossroads(tmp_path, flow("west", 9)).config
    one, two = (
        experiment_of(Request(scenarios=scenarios, methods="none", seeds=1))
        for scenarios in ((config,), (config, "town"))
    )
    assert (one.keys, two.keys) == ([], ["scenario"]) and one.runs()[0].key == two.runs()[0].key
    assert [run.point["scenario"] for run in two.runs()] == ["test.sumocfg", "town"]
