"""The convoy's leader and columns."""

import numpy as np
import pytest
from support import simulate

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.networks.ring.measures import by_vehicle

DRIVE = "time_s,speed_m_s\n100,15\n110,15\n116,6\n120,6\n132,18\n160,18\n"
BASE = {"network.kind": "convoy", "network.followers": 4}


@pytest.mark.parametrize(
    ("method", "more"),
    [("none", {}), ("cacc", {}), ("none", {"humans.model": "krauss", "fleet.kind": "acc"})],
)
def test_the_leader_replays_its_drive_and_the_columns_follow_their_definitions(
    tmp_path, method, more
):
    (path := tmp_path / "drive.csv").write_text(DRIVE)
    settings = {"network.leader": str(path), "network.scored_from_s": 5, **more}
    outcome = simulate(method, settings, 0.5, base=BASE, trajectories=True)
    steps, trips = outcome.recording.trajectories, outcome.recording.trips
    speeds, gaps = (by_vehicle(steps, name).iloc[50:] for name in ("speed_m_s", "gap_m"))
    recorded = np.interp(speeds.index, [0, 10, 16, 20, 32, 60], [15, 15, 6, 6, 18, 18])
    assert speeds[0].to_numpy() == pytest.approx(recorded, abs=1e-4)
    assert speeds.index[-1] == pytest.approx(60)
    cavs = trips["id"][trips["is_cav"]]
    assert len(cavs) == 2 and 0 not in set(cavs)
    expected = {
        "dip_growth": (18 - speeds[4].min()) / 12,
        "speed_sd_growth": speeds[4].std() / speeds[0].std(),
        "max_cav_gap_m": gaps[cavs].max(axis=None),
    }
    assert {key: outcome.metrics[key] for key in expected} == pytest.approx(expected, rel=1e-3)


def test_a_drive_counts_from_its_experiment_file_and_an_edit_is_run_again(tmp_path):
    (tmp_path / "drive.csv").write_text(DRIVE)
    text = 'methods = "none"\nseeds = 1\ntrajectories = "none"\nreport.metrics = "dip_growth"\n'
    (study := tmp_path / "s.toml").write_text(
        text + 'network = {kind="convoy", leader="drive.csv"}'
    )
    first = sumo_mixed.run(study, out=tmp_path / "out", progress=False).runs
    (tmp_path / "drive.csv").write_text(DRIVE.replace(",6", ",9"))
    second = sumo_mixed.run(study, out=tmp_path / "out", progress=False).runs
    assert second["min_gap_m"][0] > first["min_gap_m"][0] + 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,speed_m_s\n0,10\n5,10\n4,10\n", "line 4: the time runs backwards"),
        ("time_s,speed_m_s\n0,100\n5,110\n", "looks like km/h"),
        ("time_s,speed_m_s\n0,50\n5,55\n", "looks like km/h"),
        ("time,speed\n0,10\n", "no column 'time_s'"),
        ("time_s,speed_m_s\n0,10\n5,\n", "line 3: speed_m_s is ''"),
        ("time_s,speed_m_s\n0,10\n#REF!,9\n5,8\n", "line 3: time_s is '#REF!'"),
        ("time_s,speed_m_s\n0,10\n#a note\n", "one row"),
    ],
)
def test_a_bad_drive_is_named(tmp_path, text, words):
    (path := tmp_path / "drive.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        simulate("none", {"network.leader": str(path)}, base=BASE)
