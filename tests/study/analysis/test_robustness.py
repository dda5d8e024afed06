"""Sweeps over human drivers: what they run, and what they say."""

import shutil

import pandas as pd
import pytest
from crossroads import Crossroads, flow
from generator import tag
from support import TINY_TOML, command

import sumo_mixed
from sumo_mixed import InputError, Result
from sumo_mixed.study.analysis.discharge import discharge_lines
from sumo_mixed.study.analysis.robustness import Robustness
from sumo_mixed.study.experiment import load_experiment

PANEL = ["as-is", "krauss", "idm", "fitted"]
pytestmark = pytest.mark.slow
FILE = (
    '[humans]\nmodel = "idm"\nheadway_s = 1.4\naccel_m_s2 = 1.1\n[humans.spread]\nheadway_s = 0.3'
)


@pytest.fixture(scope="module")
def robust(tmp_path_factory):
    folder = tmp_path_factory.mktemp("robust")
    road = Crossroads(folder, flow("west", 8, 100) + flow("south", 12, 100), end=160)
    words = "--methods", "none,actuated,greedy", "--seeds", 3, "--set", "trajectories=none"
    done = command("compare", road.config, "--robust", *words, "--out", folder / "out")
    assert done.returncode == 0, done.stderr
    return folder / "out", done.stdout


def test_robust_runs_the_panel_on_one_step_and_opens_with_the_range(robust):
    folder, printed = robust
    result = Result(folder)
    assert list(result.runs["humans.model"].unique()) == PANEL and len(result.runs) == 36
    assert result.manifest["settings"]["simulation"]["max_step_s"] == 0.5
    means = result.runs.groupby(["method", "humans.model"])["delay_s"].mean()
    changes = 100 * (means["actuated"] / means["none"] - 1)
    span = (
        f"{changes.min():+.1f}% ({changes.idxmin()}) to {changes.max():+.1f}% ({changes.idxmax()})"
    )
    assert span in printed and span in (folder / "report.html").read_text("utf-8")


def said(robust, tmp_path, delays):
    """With these delays for actuated and greedy under each population, and 50 s for none."""
    shutil.copytree(robust[0], folder := tmp_path / "copy")
    runs = pd.read_csv(folder / "runs.csv")
    for row in runs.itertuples():
        own = dict(zip(("actuated", "greedy"), delays[PANEL.index(row[4])], strict=True))
        noise_s = (row.seed - 2) * (row.method == "greedy") * 0.5
        runs.loc[row.Index, "delay_s"] = own.get(row.method, 50) + row.seed + noise_s
    runs.to_csv(folder / "runs.csv", index=False)
    return " ".join(Robustness(Result(folder)).sentences())


@pytest.mark.parametrize(
    ("last", "place", "order"),
    [
        ((30, 40), "is ahead under all of them", "The order holds: "),
        (
            (30, 30.2),
            "is ahead under as-is, krauss and idm, and is tied with Greedy",
            "holds in part: no two clearly change places, but 1 of the 3",
        ),
        ((45, 40), "and is behind Greedy", "under as-is, krauss and idm, but loses under fitted"),
    ],
)
def test_it_says_whether_the_order_holds(robust, tmp_path, last, place, order):
    text = said(robust, tmp_path, [(20, 40)] * 3 + [last])
    assert place in text and order in text and "-57.7% (as-is) to" in text


def test_a_papers_claims_are_judged_under_each_population_and_never_over_their_mix(tmp_path):
    options = {"seeds": 2, "progress": False, "settings": {"trajectories": "none"}}
    plain = sumo_mixed.run("ring/stabilise", out=tmp_path / "out", **options).claims
    swept = sumo_mixed.run("ring/stabilise", humans="as-is,idm", out=tmp_path / "out", **options)
    assert list(swept.claims["ours"]) == pytest.approx(list(plain["ours"]))
    assert list(swept.by_humans["idm"].claims["ours"]) != pytest.approx(list(plain["ours"]))
    assert "judged here at: hold" in Robustness(swept).sentences()[0]
    assert "claims under other drivers" in (swept.folder / "report.html").read_text("utf-8")


def test_a_file_of_drivers_gives_way_to_your_own_settings(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "d.toml").write_text(FILE)
    (tmp_path / "d.toml").write_text(FILE.replace("1.4", "1.8"))
    (study := tmp_path / "study" / "s.toml").write_text('humans = "d.toml"\n' + TINY_TOML, "utf-8")
    monkeypatch.chdir(tmp_path)

    def humans(**overrides):
        keys = {key.replace("__", "."): value for key, value in overrides.items()}
        return load_experiment(study, overrides=keys).runs()[0].config.engine["humans"].population

    assert humans().means["headway_s"] == 1.4 and humans().spreads["headway_s"] == 0.3
    assert humans(humans="d.toml").means["headway_s"] == 1.8
    assert humans(humans__accel_m_s2=2).means["accel_m_s2"] == 2
    assert humans(humans__spread=0).spreads["headway_s"] == 0
    assert humans(humans__saturation_flow_veh_h=1700).saturation_flow_veh_h == 1700
    (tmp_path / "d.toml").write_text(FILE.replace("1.4", "-1"))
    with pytest.raises(InputError, match=r"d\.toml: humans\.headway_s = -1"):
        humans(humans="d.toml")
    with pytest.raises(InputError, match="cannot read"):
        humans(humans="absent.toml")


def test_w99_puts_its_whole_experiment_on_eulers_step(tmp_path):
    road = Crossroads(tmp_path, flow("west", 4, 150) + flow("south", 6, 150), end=200)
    options = {"methods": "none", "seeds": 1, "progress": False, "out": tmp_path / "out"}
    result = sumo_mixed.compare(road.config, humans="as-is,w99", fleet="acc", **options)
    assert result.runs["collisions"].sum() == 0 and "ballistic" not in str(result.warnings)
    assert "decide at each step" in (result.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("driver", "settings", "words"),
    [
        ({"tau": 0.7}, {}, "understated. Set humans.saturation_flow_veh_h"),
        ({"tau": 2.2}, {}, "overstated"),
        ({"tau": 1.15}, {}, None),
        ({"tau": 0.7}, {"humans.saturation_flow_veh_h": 2500}, None),
    ],
)
def test_a_discharge_far_from_field_values_is_named(tmp_path, driver, settings, words):
    demand = tag("vType", id="own", sigma=0, **driver) + flow("west", 2, 400, kind="own")
    road = Crossroads(tmp_path, demand, step_length=0.5)
    options = {"methods": "none", "seeds": 1, "progress": False, "out": tmp_path / "out"}
    result = sumo_mixed.compare(
        road.config, settings=settings | {"trajectories": "none"}, **options
    )
    assert len(discharge_lines(result)) == bool(words)
    assert not words or words in (result.folder / "report.html").read_text("utf-8")


def test_imperfect_cavs_with_no_driver_are_a_warning(tiny, tmp_path):
    options = {"seeds": 1, "progress": False, "out": tmp_path / "out"}
    result = sumo_mixed.run(tiny, settings={"cav.lag_s": 1}, **options)
    assert "cav.lag_s has no effect" in str(result.warnings)
