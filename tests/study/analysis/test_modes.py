"""People, other modes, incidents and the warm-up, from a run's record to the report."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import PROJECT

from sumo_mixed import Result
from sumo_mixed.columns import PEOPLE
from sumo_mixed.report.terminal import print_result
from sumo_mixed.study.experiment import load_experiment
from sumo_mixed.study.run import Run
from sumo_mixed.study.store.folder import Store
from sumo_mixed.study.store.formats import FORMAT
from sumo_mixed.study.store.run_files import run_to_files
from sumo_mixed.study.store.tables import to_csv


@pytest.fixture
def shown(tmp_path, capsys):
    """The terminal's output and the page, for two methods of two seeds with these columns."""
    folder = shutil.copytree(PROJECT / "tests/released/format-1/result", tmp_path / "result")

    def show(warm_up_s=0, **columns):
        old = Result(folder)
        runs = old.runs.assign(**{"signal_violations": 0, **columns})
        manifest = {
            "format": FORMAT,
            "warm_up_s": [warm_up_s],
            "plotted": [],
            "metrics": ["delay_s"],
        }
        (folder / "runs.csv").write_bytes(to_csv(runs))
        (folder / "manifest.json").write_text(json.dumps(old.manifest | manifest))
        print_result(result := Result(folder))
        page = result.write_report().read_text("utf-8")
        # Base64 can spell any short word.
        return capsys.readouterr().out, re.sub(r"[\w+/]{200,}", "", page)

    return show


def test_a_scenario_of_cars_alone_shows_nothing_more(shown):
    for text in shown(person_delay_s=lambda runs: runs["delay_s"], removed=0, dropped=0):
        for words in ("per person", "Bus", "Removed", "warm-up", "not measured", "violations:"):
            assert words not in text


def test_each_mode_that_is_present_is_shown_with_its_paired_change(shown):
    columns = {"person_delay_s": 31.0, "bus_delay_s": [40.0, 60.0, 20.0, 30.0], "dropped": 3}
    columns |= {"pedestrian_delay_s": 9.0, "electricity_wh_per_km": 120.0, "removed": 0}
    for text in shown(warm_up_s=300, signal_violations=[0, 0, 2, 3], **columns):
        for words in ("Delay per person (s)", "Pedestrian delay (s)", "Electricity (Wh/km)"):
            assert words in text
        assert "25.0 (-50.0%" in text and "Dropped vehicles" in text
        assert "Bicycle" not in text and "Removed vehicles" not in text
        assert "signal violations: 5" in text and "warm-up of 300 s" in text


def test_people_are_stored_only_where_there_are_some(tiny, tmp_path, monkeypatch):
    folder = shutil.copytree(PROJECT / "tests/released/format-1/result", tmp_path / "result")
    people = pd.DataFrame(
        [("007", 1.5, True, True, True, 2.0, np.nan, 2.0, 1.0)], columns=list(PEOPLE.kinds)
    )
    run = load_experiment(tiny).runs()[0]
    outcome, nobody = run.execute(), replace(run, seed=2)
    monkeypatch.setattr(Run, "execute", lambda _, is_stored: outcome)
    for each, table in ((run, people), (nobody, people[:0])):
        outcome.recording.people = table
        Store(folder).save(each, run_to_files(each), "")
    manifest = Result(folder).manifest | {"format": FORMAT}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert len(list(folder.glob("runs/*/people.csv.gz"))) == 1
    pd.testing.assert_frame_equal(Result(folder).people(run.key), people)
    pd.testing.assert_frame_equal(Result(folder).people(nobody.key), people[:0])
