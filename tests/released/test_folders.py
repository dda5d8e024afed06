"""The experiment files and result folders of earlier releases still open, whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import command

import sumo_mixed
from sumo_mixed import InputError, Result
from sumo_mixed.columns import RUNS
from sumo_mixed.study.store.formats import FORMAT

HERE = Path(__file__).parent
RELEASES = sorted(path.name for path in HERE.glob("format-*"))


def copy_of(release, tmp_path):
    return shutil.copytree(HERE / release, tmp_path / release) / "result"


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_folder_opens_with_the_figures_that_it_had(release, tmp_path):
    folder = copy_of(release, tmp_path)
    before, result = contents(folder), Result(folder)
    then = pd.read_csv(folder / "summary.csv")
    kept = [name for name in then if not name.endswith("ci95_pct")]  # those have been corrected
    pd.testing.assert_frame_equal(result.summary[kept], then[kept])
    for row in result.runs.itertuples():
        assert result.trips(row.run)["delay_s"].mean() == pytest.approx(row.delay_s)
        assert len(result.signals(row.run)) and len(result.junctions(row.run))
    assert len(result.trajectories(result.plotted["run"].item()))
    assert result.plot("delay_s").axes and result.plot_time_space().axes
    assert contents(folder) == before
    assert command("report", folder).returncode == 0
    assert "Time-space diagrams" in (folder / "report.html").read_text("utf-8")


def test_what_format_1_did_not_measure_is_empty_and_not_zero(tmp_path):
    result = Result(copy_of("format-1", tmp_path))
    run = result.runs["run"][0]
    assert result.runs["delay_s"][0] == 26.062375000000003
    added = RUNS.kinds.keys() - set(pd.read_csv(result.folder / "runs.csv"))
    assert {"signal_violations", "person_delay_s", "throughput_veh_h"} < added
    for table in (result.runs, result.summary):
        assert table[list(added)].isna().all(axis=None)
    assert result.trips(run)[["fate", "counted", "occupants", "length_m"]].isna().all(axis=None)
    asked = result.trajectories(result.plotted["run"].item(), columns=["leader", "limited_by"])
    assert len(asked) and asked.isna().all(axis=None)
    assert result.people(run).empty and "walk_delay_s" in result.people(run)
    printed = command("report", result.folder).stdout
    page = (result.folder / "report.html").read_text("utf-8")
    assert "signal violations not measured" in printed and "<td>not measured</td>" in page
    assert "People and modes" not in page
    assert "| 0 | 0 | not measured | 0 |" in command("scorecard", result.folder).stdout


def test_a_released_experiment_file_runs_into_its_old_folder_and_nothing_is_lost(tmp_path):
    folder = copy_of("format-1", tmp_path)
    before, old = contents(folder), Result(folder)
    new = sumo_mixed.run(folder.with_name("study.toml"), out=folder, jobs=1)
    assert new.manifest["format"] == FORMAT and list(new.runs["status"]) == ["ok"] * 4
    assert list(new.runs["travel_time_s"]) == pytest.approx(list(old.runs["travel_time_s"]))
    archive, after = Path("previous", old.manifest["sweep_id"]), contents(folder)
    for path, content in before.items():
        assert after[path if path.parts[0] == "runs" else archive / path] == content
    assert command("report", folder / archive).returncode == 0
    earlier = Result(folder / archive)
    assert earlier.runs.equals(old.runs)
    assert len(earlier.trips(old.runs["run"][0])) == 8


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    manifest = copy_of("format-1", tmp_path) / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format": 1', f'"format": {FORMAT + 1}'))
    with pytest.raises(InputError, match="newer than this release"):
        Result(manifest.parent)
