"""Statistics, verdicts, the report and the public API."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import PROJECT, TIMINGS, TINY_TOML, command

import sumo_mixed
from sumo_mixed.columns import SAFETY_COUNTS
from sumo_mixed.study.analysis.summary import summarise


def table_of(**delays):
    rows = [
        {"method": method, "penetration": 1.0, "seed": seed, "delay_s": delay}
        | {"status": "failed" if np.isnan(delay) else "ok", **dict.fromkeys(SAFETY_COUNTS, 0)}
        for method, values in delays.items()
        for seed, delay in enumerate(values)
    ]
    return summarise(pd.DataFrame(rows), [], {"method": "base"}).set_index("method")


def test_a_change_has_the_interval_of_a_paired_t_test():
    base, ours = [10.0, 20.0, 30.0, 45.0], [9.0, 17.0, 28.0, 39.0]
    row = table_of(base=base, ours=ours).loc["ours"]
    low, high = np.array(stats.ttest_rel(ours, base).confidence_interval())
    assert row.delay_s_change == pytest.approx((low + high) / 2)
    assert row.delay_s_change_ci95 == pytest.approx((high - low) / 2)


def test_a_failed_run_is_counted_and_its_seed_left_out_of_both_sides():
    row = table_of(base=[10.0, 20.0, 90.0], ours=[5.0, 10.0, np.nan]).loc["ours"]
    assert (row.seeds, row.failed, row.delay_s, row.delay_s_change_pct) == (2, 1, 7.5, -50)


def test_one_job_and_two_give_the_same_and_a_second_command_runs_nothing(tiny, tmp_path):
    one, two = (
        sumo_mixed.run(tiny, methods="cacc,cvsc", jobs=jobs, out=tmp_path / str(jobs)).runs
        for jobs in (1, 2)
    )
    assert one.drop(columns=TIMINGS).equals(two.drop(columns=TIMINGS))
    assert sumo_mixed.run(tiny, methods="cacc,cvsc", out=tmp_path / "1").runs.equals(one)
    dry = command("run", tiny, "--methods=cacc", "--seeds=3", "--dry-run", "--out", tmp_path / "1")
    assert dry.stdout.startswith("3 runs: 2 stored")


def test_labels_stay_text_and_only_plotted_runs_keep_trajectories(tiny, tmp_path):
    names = ["=1+1", r"<b>$\bad{$</b>"]
    cases = "".join(
        f"[[case]]\nname = '{name}'\nnetwork.cycle_s = {40 + i}\n" for i, name in enumerate(names)
    )
    text = TINY_TOML.replace("Café", "<script>").replace('trajectories = "none"', "")
    tiny.write_text(text + cases)
    result = sumo_mixed.run(tiny, out=tmp_path / "out")
    page = (result.folder / "report.html").read_text("utf-8")
    assert "<script>" not in page and "<b>" not in page and "&lt;b&gt;" in page
    assert not re.search(r"(src|href)=\"http", page)
    assert ",'=1+1," in (result.folder / "runs.csv").read_text()
    assert list(result.runs["case"].unique()) == names
    assert len(list(result.folder.glob("runs/*/trajectories.npz"))) == 1
    assert {path.suffix for path in (result.folder / "figures").iterdir()} == {".png", ".pdf"}
    manual = (PROJECT / "docs/reference/columns.md").read_text()
    run = result.plotted["run"].iloc[0]
    tables = result.trips(run), result.trajectories(run), result.junctions(run), result.signals(run)
    columns = {name for table in (result.runs, *tables) for name in table}
    assert [name for name in columns if f"`{name}`" not in manual] == []


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = (PROJECT / "docs/reference/api.md").read_text()
    for name in sumo_mixed.__all__:
        thing = getattr(sumo_mixed, name)
        assert re.search(rf"(`|### ){name}\b", manual), name
        assert isinstance(thing, int) or inspect.getdoc(thing), name


def test_a_sumo_device_goes_to_each_runs_own_cavs(tiny, tmp_path):
    options = {"methods": "sumo-glosa", "seeds": 1, "jobs": 1}
    after_another = sumo_mixed.run(tiny, penetration=[0.1, 1], out=tmp_path / "a", **options)
    alone = sumo_mixed.run(tiny, penetration=1, out=tmp_path / "b", **options)
    few, every = after_another.runs["delay_s"]
    assert few != every == alone.runs["delay_s"][0]
