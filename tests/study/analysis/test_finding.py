"""The opening sentences and the ranks, on tables whose answer is known."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import PROJECT

from sumo_mixed import Result
from sumo_mixed.report.cells import means_table
from sumo_mixed.report.sections import ranking
from sumo_mixed.study.analysis import finding
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.pairing import Pairing
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.store.tables import to_csv

NONE = [40.0, 60.0, 50.0]


@pytest.fixture
def result_of(tmp_path):
    """A folder whose runs have these delays by seed; NaN is a run that failed."""
    folder = shutil.copytree(PROJECT / "tests/released/format-2/result", tmp_path / "result")
    like = Result(folder).runs.iloc[0].to_dict() | {"unfinished": 0}

    def make(delays, metric="delay_s", **columns):
        rows = []
        for key, values in delays.items():
            method, share = key if isinstance(key, tuple) else (key, 0.5)
            for place, delay_s in enumerate(values):
                own = {name: of[method][place] for name, of in columns.items() if method in of}
                figures = like | {metric: delay_s} | own if delay_s == delay_s else {}
                status = "ok" if figures else "failed"
                identity = {"method": method, "penetration": share, "seed": place + 1}
                rows.append(figures | identity | {"status": status})
        (folder / "runs.csv").write_bytes(to_csv(pd.DataFrame(rows)))
        manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
        manifest |= {"metrics": [metric], "baseline": {"method": "none"}, "plotted": []}
        (folder / "manifest.json").write_text(json.dumps(manifest))
        return Result(folder)

    return make


def said(result):
    comparison = Comparison(result)
    return finding.sentences(comparison, finding.standings_of(comparison), Places(comparison))


def test_a_clear_winner_has_the_interval_of_a_ratio(result_of):
    ours = [30.0, 48.0, 39.0]
    residual = stats.ttest_rel(ours, np.array(NONE) * 39 / 50)
    low, high = np.array(residual.confidence_interval()) * 100 / 50 - 22
    first, *_, last = said(result_of({"none": NONE, "good": ours, "poor": [39.0, 59.5, 49.0]}))
    assert first.startswith("With 50% CAVs, good had the lowest delay: 39.0 s against 50.0 s for")
    assert f"({(low + high) / 2:+.1f}% ± {(high - low) / 2:.1f}, 95% interval over 3" in first
    assert last.startswith("No run failed")


def test_methods_that_the_seeds_cannot_tell_apart_are_tied(result_of):
    result = result_of({"none": NONE, "a": [30.0, 48.0, 39.0], "b": [31.5, 47.5, 40.0]})
    assert "a and b tied for the lowest delay (about 22 seeds would settle it)" in said(result)[0]
    table = (
        next(ranking.sections(result)).table.query("Among == 'All vehicles'").set_index("Method")
    )
    assert table["Delay rank"].to_dict() == {"a": "1 (tied)", "b": "1 (tied)", "Do-nothing": "3"}
    assert table.at["b", "Tied in delay with"] == "a (about 22 seeds would settle it)"


def test_the_seeds_that_would_settle_a_tie_do_so_four_times_in_five():
    gaps = pd.Series([1.5, -0.5, 1.0])
    seeds = Pairing().difference(gaps, 0 * gaps).seeds_to_settle()
    samples = np.random.default_rng(1).normal(gaps.mean(), gaps.std(), (20_000, seeds))
    assert 0.79 < (stats.ttest_1samp(samples, 0, axis=1).pvalue < 0.05).mean() < 0.83


def test_a_rival_that_mostly_failed_takes_no_interval_from_the_others(result_of):
    result = result_of({"none": NONE, "a": [30.0, 50.5, 39.5], "b": [np.nan, 55.0, np.nan]})
    assert said(result)[0].endswith("3 paired seeds), though too few runs of b finished to rank.")


def test_one_seed_ranks_nothing(result_of):
    result = result_of({"none": [40.0], "a": [30.0]})
    assert "no interval, so the order may be chance" in said(result)[0]
    assert set(next(ranking.sections(result)).table["Delay rank"]) == {""}


def test_a_method_does_not_lead_by_failing_in_the_hard_seed(result_of):
    delays = {"none": [40.0, 41.0, 900.0], "frail": [45.0, 46.1, np.nan]}
    first, *_, last = said(result_of(delays, collisions={"none": [0, 1, 0]}))
    assert "Do-nothing, the baseline, had the lowest delay: 40.5 s against 45." in first
    assert (
        last == "Read this with care: 1 of 6 runs failed (frail: 1); 1 collision (Do-nothing: 1)."
    )


def test_it_says_who_gained_and_who_lost(result_of):
    groups = {
        "human_delay_s": {"none": NONE, "a": [30.0, 50.0, 40.0]},
        "bus_delay_s": {"none": NONE, "a": [45.0, 65.0, 55.0]},
        "pedestrian_delay_s": {"none": NONE, "a": [30.0, 70.0, 53.0]},
    }
    who = said(result_of({"none": NONE, "a": [30.0, 48.0, 39.0]}, **groups))[1]
    assert "fell for human drivers (-20.0% ± 9.9)" in who and "rose for buses (+10.0% ± 5.0)" in who
    assert "pedestrians (+2.0% ± 49.4) is within its interval" in who.partition("The change")[2]


def test_a_gain_in_one_condition_is_not_passed_off_as_all(result_of):
    delays = {("none", 0.2): NONE, ("a", 0.2): [45.0, 65.0, 55.1]}
    first, who, _ = said(result_of(delays | {("none", 1.0): NONE, ("a", 1.0): [30.0, 48.0, 39.0]}))
    assert first.startswith("With 100% CAVs, a had the lowest delay")
    assert who.endswith("In the sweep's other condition, delay rose.")


def test_a_tie_that_the_percentage_hides_is_named(result_of):
    result = result_of({"none": [20.0, 25.0, 90.0], "a": [2.0, 2.6, 9.0]})
    assert "(-89.9% ± 0.4, a tie" in said(result)[0]
    assert "± 0.4, a tie" in means_table(result, ["delay_s"], result.summary).iloc[1, -1]


def test_it_gives_the_lead_over_cavs_that_only_do_not_dawdle(result_of):
    delays = {"none": NONE, "brisk+actuated": [20.0, 30.0, 25.0], "joint": [18.0, 27.0, 22.5]}
    lead = said(result_of(delays))[2]
    assert (
        "Noise-free CAVs + Actuated signal. With Joint control instead of that, delay fell (-10.0%"
        in lead
    )
    lead = said(result_of(delays | {"joint": [22.0, 33.0, 27.5]}))[2]
    assert "instead of that, delay rose (+10.0% ± 0.0)" in lead


def test_it_says_who_did_the_driving(result_of):
    def last_sentence(overruled):
        counts = {
            "safety_checked_commands": [100, 200, 700],
            "safety_overruled_commands": overruled,
        }
        delays = {"none": NONE, "a": [30.0, 48.0, 39.0]}
        return said(result_of(delays, **{name: {"a": own} for name, own in counts.items()}))[-1]

    last = last_sentence([100, 200, 100])
    assert last.startswith("Read this with care: commands were overruled for safety (40% under a)")
    last = last_sentence([0, 0, 4])
    assert last.endswith("teleport. At most 0.4% of commands were overruled for safety (a).")


def test_a_warning_names_the_methods_that_gave_it(result_of):
    result = result_of({"none": NONE, "a": NONE})
    result.manifest["warnings"] = {"Of all.": ["none", "a"], "Of one.": ["a"]}
    assert said(result)[-2:] == ["Warning for a: Of one.", "Warning: Of all."]


def test_more_throughput_is_better(result_of):
    result = result_of({"none": NONE, "a": [30.0, 48.0, 39.0]}, "throughput_veh_h")
    assert "Do-nothing, the baseline, had the highest throughput" in said(result)[0]


@pytest.mark.parametrize(
    ("busy", "quiet", "sentence"),
    [
        (-1, 1, "rose at 1 of 2 signals, and most at signal quiet (+5.0 ± 2.5 s a vehicle)"),
        (-2, -1, "fell at all 2 signals, and least at signal quiet (-5.0 ± 2.5 s a vehicle)"),
        (-1, 0, "clearly fell at 1 of 2 signals, and clearly rose at none"),
    ],
)
def test_no_signal_that_improved_is_called_worse(result_of, busy, quiet, sentence):
    result = result_of({"none": NONE, "a": [30.0, 48.0, 39.0]})
    for row in result.runs.itertuples():
        change_s = (row.method == "a") * (3.0 + row.seed)
        delays_s = {"busy": 90.0 + busy * change_s, "quiet": 10.0 + quiet * change_s}
        table = pd.DataFrame(
            {"junction": [0, 1], "name": delays_s.keys(), "delay_s": delays_s.values()}
        )
        (folder := result.folder / "runs" / f"run{row.Index}").mkdir()
        (folder / "junctions.csv").write_bytes(to_csv(table))
        result.runs.loc[row.Index, "run"] = folder.name
    assert sentence in said(result)[1]


@pytest.mark.parametrize(
    ("label", "others", "name"),
    [
        ("none+joint", [], "Joint control, signals only"),
        ("/home/ann/my.py:Coast+actuated", [], "Coast (my.py) + Actuated signal"),
        ("/x/a/plans/knee.add.xml", ["/x/b/plans/knee.add.xml"], "a/knee.add.xml"),
        ("plans/knee.add.xml", ["knee.add.xml"], "plans/knee.add.xml"),
    ],
)
def test_a_method_has_a_name_that_tells_it_from_the_others(label, others, name):
    assert method_name(label, [label, *others]) == name
