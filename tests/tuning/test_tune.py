"""`tune` on controllers whose best settings are known, in SUMO."""

import os
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from crossroads import Crossroads, flow
from support import command

import sumo_mixed
from sumo_mixed import InputError, Result
from sumo_mixed.study.experiment.header import MAX_SEED
from sumo_mixed.tuning.importance import importances
from sumo_mixed.tuning.scoring import FIGURES, objection

TOYS = Path(__file__).with_name("toys.py")
BOWL, SPLIT, CHEAT = (f"{TOYS}:{name}" for name in ("Bowl", "Split", "Cheat"))
RING = 'methods = "none"\nnetwork = {kind="ring", vehicles=3, duration_s=2, disturbance="none"}'


@pytest.fixture
def ring(tmp_path):
    (study := tmp_path / "ring.toml").write_text(RING, "utf-8")
    return study


def tune(source, out, settings=None, **options):
    settings = {"trajectories": "none", **(settings or {})}
    options = {"seeds": 2, "jobs": 1, "progress": False, **options}
    return sumo_mixed.tune(source, out=source.parent / out, settings=settings, **options)


def tuned(result):
    return tomllib.loads((result.folder / "tuned.toml").read_text("utf-8"))


def test_it_finds_a_known_best_and_says_what_mattered(ring):
    result = tune(ring, "out", methods=[BOWL], objective="miss")
    own = tuned(result)["bowl"]
    assert own["gain"] == pytest.approx(3, abs=0.35) and own["mode"] == "b"
    assert result.methods == [BOWL, f"{BOWL}-tuned"]
    record = result.manifest["tuning"]["methods"][BOWL]
    shares = {key: each["importance"] for key, each in record["settings"].items()}
    assert shares["bowl.gain"] > 0.2 and shares["bowl.idle"] < 0.05 and record["runs"] == 60
    assert (
        "gain" in (result.folder / "report.html").read_text("utf-8").split("mattered most")[0][-20:]
    )


@pytest.mark.slow
def test_two_objectives_give_a_front_and_its_compromise(ring):
    result = tune(ring, "out", methods=[BOWL], objective="miss,other", settings={"bowl.mode": "b"})
    front = result.table("trials.csv").query("on_front")
    assert len(front) > 2 and front["bowl.gain"].between(2.5, 7.5).all()
    assert 4 < tuned(result)["bowl"]["gain"] < 6 and "bowl.mode" not in front
    assert tuned(result)["bowl"]["mode"] == "b"


@pytest.mark.slow
def test_a_range_of_your_own_is_searched_for_the_highest_and_a_crash_only_loses(ring):
    ranges = {"count": "1:6", "bowl.gain": [0.1, 1, 2]}
    result = tune(ring, "out", methods=[BOWL], objective="max:count", ranges=ranges, budget=30)
    assert tuned(result)["bowl"]["count"] == 6 and len(result.failed) == 0
    crashed = result.table("trials.csv").query("`bowl.gain` == 0.1")
    assert len(crashed) and crashed["barred"].str.contains("too gentle").all()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_course_on_any_workers_and_it_resumes(ring):
    options = {"methods": [BOWL], "objective": "miss", "budget": 16}
    first = tune(ring, "first", **options)
    assert (
        tune(ring, "second", jobs=2, **options)
        .table("trials.csv")
        .equals(first.table("trials.csv"))
    )
    assert tuned(tune(ring, "third", seed=2, **options)) != tuned(first)
    (ledger,) = (first.folder / "search").iterdir()
    lines, winners = ledger.read_text("utf-8").splitlines(), tuned(first)
    ledger.write_text("\n".join(lines[:8]), "utf-8")
    assert tuned(tune(ring, "first", **options)) == winners
    assert len(ledger.read_text("utf-8").splitlines()) == len(lines)
    assert all(int(line[3:].partition(",")[0]) > MAX_SEED for line in lines if line)


@pytest.mark.slow
def test_the_command_gives_each_method_its_runs_and_compare_repeats_the_winners(tmp_path):
    config = Crossroads(tmp_path, flow("west", 5) + flow("south", 5), end=400).config
    methods = f"{SPLIT},actuated,brisk+actuated,none"
    words = config, "--methods", methods, "--seeds", 2, "--set", "trajectories=none"
    done = command("tune", *words, "--budget", 20, "--out", tmp_path / "out")
    assert done.returncode == 0 and "tuned with 20 runs, and" in done.stdout, done.stderr
    result = Result(tmp_path / "out")
    assert list(result.table("trials.csv").groupby("method")["seeds"].sum()) == [20] * 3
    assert tuned(result)["split"]["first_green_s"] == pytest.approx(20, abs=3)
    assert tuned(result)["actuated"].keys() == tuned(result)["brisk+actuated"]["actuated"].keys()
    means = result.summary.set_index("method")["delay_s"]
    first, second = means.filter(like="-tuned").nsmallest(2)
    assert (
        f"{100 * (first / second - 1):+.1f}%" in done.stdout.split("Once tuned")[1].split("\n")[0]
    )
    file = result.folder / "tuned.toml"
    done = command("compare", *words, "--settings", file, "--out", tmp_path / "again")
    assert done.returncode == 0, done.stderr
    theirs, ours = (
        each.runs.set_index(["method", "seed"])["delay_s"]
        for each in (Result(tmp_path / "again"), result)
    )
    for method in methods.split(",")[:3]:
        assert theirs[method].equals(ours[f"{method}-tuned"])
    done = command("reproduce", result.folder, "--run-code", "--out", tmp_path / "third")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "words"),
    [("starve", "an overlong wait"), ("block", "kept out"), ("teleport", "more teleports")],
)
def test_no_setting_wins_by_cheating(tmp_path, how, words):
    settings = {"cheat.how": "block" if how == "block" else "starve"}
    settings["simulation.sumo_options"] = ["--time-to-teleport=70"] * (how == "teleport")
    options = {"methods": [CHEAT], "objective": "cost", "budget": 10, "penetration": 1}
    demand = "".join(flow(way, 6 if how == "block" else 15, 100) for way in ("west", "south"))
    result = tune(Crossroads(tmp_path, demand, end=500).config, "out", settings, **options)
    trials = result.table("trials.csv")
    cheats = trials[trials["cheat.level"] > 5]
    assert len(cheats) and cheats["barred"].fillna("").str.contains(words).all()
    assert 1 < tuned(result)["cheat"]["level"] <= 5


@pytest.mark.parametrize(
    ("figure", "ours", "theirs", "words"),
    [
        ("teleports", 1, 0, "more teleports"),
        ("teleports", 3, 3, ""),
        ("unserved", 0.05, 0.03, "fewer vehicles arrived"),
        ("longest_wait_s", 119, 60, ""),
        ("longest_wait_s", 190, 200, ""),
        ("first", np.nan, 1, "no value of the objective"),
    ],
)
def test_settings_are_held_against_the_defaults(figure, ours, theirs, words):
    both = np.zeros((2, 1, 1, len(FIGURES)))
    both[:, 0, 0, FIGURES.index(figure)] = ours, theirs
    assert objection(*both, None) == words


def test_a_setting_with_no_effect_has_no_importance():
    table = pd.DataFrame(np.random.default_rng(1).random((40, 3)), columns=list("abc"))
    shares = importances(dict(table.items()), np.array(9 * (table["a"] - 0.3) ** 2 + table["b"]))
    assert shares["a"] > 0.5 > shares["b"] > 0.05 and shares["c"] < 0.02


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "none"}, "none of these methods has a setting to tune"),
        ({"ranges": {"gian": "1:2"}}, "unknown setting for a range"),
        ({"ranges": {"gain": "2:1"}}, "must run upwards"),
        ({"ranges": {"gain": "2"}}, "give its two ends"),
        ({"ranges": {"mode": "a,c"}}, "has 'c', but it should be 'a' or 'b'"),
        ({"ranges": {"gain": "1:2"}, "settings": {"sweep.bowl.gain": [1, 2]}}, "is swept"),
        ({"objective": "mis"}, "did you mean 'miss'"),
        ({"objective": "bus_delay_s"}, "no value of bus_delay_s"),
        ({"objective": "miss,miss"}, "two different"),
        ({"budget": 12, "penetration": [0.4, 1]}, "raise it to 16"),
        ({"settings": {"bowl.gain": 0.1}}, "too gentle"),
    ],
)
def test_bad_input_is_named(ring, options, words):
    with pytest.raises(InputError, match=words):
        tune(ring, "out", **{"methods": [BOWL], **options})


def test_a_file_of_settings_gives_way_to_your_own_and_names_what_it_lacks(tmp_path, capsys):
    from sumo_mixed.api import prepare
    from sumo_mixed.study.experiment.request import Request

    text = '[actuated]\nmax_gap_s = 2\n["brisk+actuated".actuated]\nmax_gap_s = 4\n[mine]\na = 1'
    (file := tmp_path / "tuned.toml").write_text(text, "utf-8")

    def gaps_s(methods, **settings):
        request = Request(None, ("town",), methods, seeds=1, settings=settings, settings_file=file)
        return [run.config.resolved["actuated"]["max_gap_s"] for run in prepare(request)[0].runs()]

    assert gaps_s("actuated,brisk+actuated,glosa+actuated") == [2, 4, 2]
    assert "also has settings for mine" in capsys.readouterr().err
    assert gaps_s("actuated,brisk+actuated", actuated={"max_gap_s": 5}) == [5, 5]
    with pytest.raises(InputError, match="no settings for these methods; it has them for actuated"):
        gaps_s("joint")


@pytest.mark.slow
def test_it_comes_near_the_hand_tuned_pressure_on_cologne1(tmp_path):
    config = Path(os.environ.get("SUMO_MIXED_SCENARIOS", ""), "cologne1", "cologne1.sumocfg")
    if not config.is_file():
        pytest.skip("set SUMO_MIXED_SCENARIOS")
    options = {"methods": "advanced-max-pressure", "seeds": 4, "progress": False, "penetration": 0}
    plain = {"trajectories": "none", "simulation.detail": "trips"}
    result = sumo_mixed.tune(config, out=tmp_path / "out", settings=plain, **options)
    known = {"interval_s": 1, "range_m": 50, "reach_m": 30, "moving_weight": 12}
    settings = plain | {"advanced-max-pressure": known}
    best = sumo_mixed.compare(config, out=tmp_path / "best", settings=settings, **options)
    assert result.summary["delay_s"].iloc[-1] < 1.05 * best.summary["delay_s"].iloc[0]
