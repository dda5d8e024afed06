"""A study of a user's scenario and a retiming, as the second release wrote them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from released.interface import RUN_TABLES
from released.test_folders import contents

import sumo_mixed
from sumo_mixed import Result


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(Path(__file__).with_name("second-release"), tmp_path / "release")


def columns(result):
    tables = {path.name: result.table(path.name) for path in result.folder.glob("*.csv")}
    tables |= {name: getattr(result, name)(result.runs["run"][0]) for name in RUN_TABLES}
    tables["manifest"] = result.manifest
    return {(title, name) for title, table in tables.items() for name in table}


def assert_nothing_is_lost(before, old, new):
    archive, after = Path("previous", old.manifest["sweep_id"]), contents(new.folder)
    for path, content in before.items():
        assert after[path if path.parts[0] in ("runs", "search") else archive / path] == content
    earlier = Result(new.folder / archive)
    assert earlier.runs.equals(old.runs) and new.failed.empty
    assert columns(earlier) <= columns(new)


@pytest.mark.parametrize("name", ["result", "retimed"])
def test_it_opens_with_the_means_that_it_had_and_is_reported_again(release, name):
    folder = release / name
    before, result = contents(folder), Result(folder)
    then = pd.read_csv(folder / "summary.csv")
    means = [column for column in then if "ci95" not in column]
    pd.testing.assert_frame_equal(result.summary[means], then[means])
    for row in result.runs.itertuples():
        trips = result.trips(row.run)
        assert trips["delay_s"][trips["counted"]].mean() == pytest.approx(row.delay_s)
        assert len(result.approaches(row.run)) and len(result.links(row.run))
        assert result.geometry(row.run)
    assert result.warnings == {}
    assert len(result.headroom) if name == "result" else result.recommended
    assert contents(folder) == before
    assert "Incomplete analysis" not in result.write_report().read_text("utf-8")
    assert set(before.values()) <= set(contents(folder).values())


def test_its_study_runs_into_its_folder_with_every_column(release):
    before, old = contents(release / "result"), Result(release / "result")
    new = sumo_mixed.run(release / "study.toml", out=old.folder, jobs=1)
    assert_nothing_is_lost(before, old, new)


def test_its_retiming_runs_into_its_folder_with_every_column(release):
    before, old = contents(release / "retimed"), Result(release / "retimed")
    scenario = release / "scenario" / "case.sumocfg"
    new = sumo_mixed.retime(scenario, budget=8, seeds=1, out=old.folder, jobs=1)
    assert_nothing_is_lost(before, old, new)
