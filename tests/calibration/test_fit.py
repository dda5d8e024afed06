"""Fits to records that SUMO made with known drivers, and the files that go in and out."""

import functools
import gzip
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, simulate

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.calibration import replay
from sumo_mixed.calibration.fit import DEFAULT, FITTED, NO_MODEL
from sumo_mixed.formats.trajectories import read_following

TRUE = {"headway_s": 1.6, "min_gap_m": 3.0, "accel_m_s2": 1.0, "decel_m_s2": 2.4}
HUMANS = (("humans.model", "idm"), *((f"humans.{key}", value) for key, value in TRUE.items()))
STOPPING, FLOWING = (14, 3, 0, 0, 12, 5, 0, 0, 15, 8, 14), (18, 9, 14, 8, 17, 10, 19, 12, 18)


@functools.cache
def recorded(leader, drivers=HUMANS, spread=0.0, followers=3):
    with tempfile.TemporaryDirectory() as folder:
        drive = pd.DataFrame({"time_s": 14 * np.arange(len(leader)), "speed_m_s": leader})
        drive.to_csv(path := Path(folder, "drive.csv"), index=False)
        base = {"network.kind": "convoy", "network.leader": str(path), **dict(drivers)}
        base |= {"network.followers": followers, "network.human.desired_speed_m_s": 30}
        base |= {"humans.spread.headway_s": spread} if drivers == HUMANS else {}
        steps = simulate("none", base=base, trajectories=True).recording.trajectories
    leaders = ("car " + steps["leader"].astype(str)).where(steps["leader"] >= 0)
    table = steps[["time_s", "speed_m_s"]].assign(vehicle="car " + steps["id"].astype(str))
    return table.assign(leader=leaders, gap_m=steps["gap_m"].where(leaders.notna())).round(3)


def saved(tmp_path, table, **options):
    table.to_csv(path := tmp_path / "records.csv", index=False, **options)
    return path


def test_it_finds_the_drivers_that_made_the_records(tmp_path):
    fit = sumo_mixed.fit(saved(tmp_path, recorded(STOPPING)))
    assert fit.parameters["mean"][list(TRUE)].to_dict() == pytest.approx(TRUE, rel=0.05)
    assert "open road" in fit.parameters["remark"]["desired_speed_m_s"]
    errors_m = fit.errors.median()
    assert errors_m[FITTED] < 0.1 and min(errors_m[DEFAULT], errors_m[NO_MODEL]) > 2


def test_its_default_driver_is_sumos(tmp_path):
    freeway = {"network.kind": "freeway", "network.segment": "signal", "network.lanes": 1}
    freeway |= {"network.vehicles": 20, "network.step_s": 0.1, "network.human_headway_s": 1}
    steps = simulate("none", base=freeway, trajectories=True).recording.trajectories
    steps = steps[steps["time_s"] < 12]
    table = steps[["time_s", "speed_m_s"]].assign(vehicle=steps["id"], leader=steps["leader"])
    table["gap_m"] = steps["gap_m"].where(steps["leader"] >= 0)
    records = replay.Replay(read_following(saved(tmp_path, table), {}, {}))
    assert records.errors_m(records.gaps_m(replay.KRAUSS, replay.SUMOS_DEFAULT)).max() < 0.15


def test_records_with_no_queue_leave_the_standstill_gap_alone(tmp_path):
    own = sumo_mixed.fit(saved(tmp_path, recorded(FLOWING))).parameters.loc["min_gap_m"]
    assert own["mean"] == 2.0 and "queue" in own["remark"]


@pytest.mark.parametrize(("spread", "least", "most"), [(0.0, 0.0, 0.07), (0.3, 0.2, 0.36)])
def test_the_spread_is_that_between_the_drivers(tmp_path, spread, least, most):
    fit = sumo_mixed.fit(saved(tmp_path, recorded(STOPPING, spread=spread, followers=28)))
    assert least <= fit.parameters["spread"]["headway_s"] <= most
    assert list(fit.errors.index) == [f"car {number}" for number in range(4, 29, 4)]


def test_what_is_held_back_has_no_say_in_its_own_score(tmp_path):
    table = recorded(STOPPING).copy()
    table.loc[table["time_s"] > 105.05, "gap_m"] += 8  # the last quarter
    fit = sumo_mixed.fit(path := saved(tmp_path, table))
    unseen = replay.Replay([each.halves(0.75)[1] for each in read_following(path, {}, {})])
    true_m = unseen.errors_m(unseen.gaps_m(replay.IDM, np.array([30, *TRUE.values()])))
    assert fit.errors[FITTED].to_numpy() == pytest.approx(true_m, abs=0.1)
    assert fit.parameters["mean"][list(TRUE)].to_dict() != pytest.approx(TRUE, rel=0.05)


@pytest.mark.slow
def test_cruise_control_is_found_and_its_file_is_a_fleet(tmp_path):
    law = {"gap_gain_per_s2": 0.2, "speed_gain_per_s": 0.5, "headway_s": 1.5, "lag_s": 0.6}
    fleet = {f"fleet.law.{key}": value for key, value in {**law, "spread": 0}.items()}
    table = recorded(FLOWING, (("fleet.kind", "commercial-acc"), *fleet.items()))
    fit = sumo_mixed.fit(saved(tmp_path, table), model="acc", out=(out := tmp_path / "acc.toml"))
    assert fit.parameters["mean"][list(law)].to_dict() == pytest.approx(law, rel=0.1)
    options = {"seeds": 1, "out": tmp_path / "out", "progress": False}
    result = sumo_mixed.run("drivers/acc", fleet=[out, "commercial-acc"], **options)
    own, shipped = result.runs["dip_growth"]
    assert list(result.runs["fleet.kind"]) == [str(out), "commercial-acc"] and own < 1.2 < shipped
    with pytest.raises(InputError, match=r"has no humans\.model; .* --model idm"):
        sumo_mixed.run("drivers/acc", humans=out, **options)


@pytest.mark.slow
def test_the_command_meets_a_saturation_flow_and_keeps_your_files(tmp_path):
    words = "fit", saved(tmp_path, recorded(FLOWING)), "--saturation-flow", 1800
    done = command(*words, cwd=tmp_path)
    assert done.returncode == 0 and "no model at all" in done.stdout, done.stderr
    humans = tomllib.loads(text := (tmp_path / "drivers.toml").read_text("utf-8"))["humans"]
    assert {"model", "desired_speed_m_s", *TRUE} < humans.keys()
    assert (tmp_path / "drivers.png").stat().st_size > 10_000
    road = {"kind": "freeway", "segment": "signal", "lanes": 1, "speed_limit_m_s": 13.89}
    road |= {"vehicles": 100, "speed_deviation": 0.1, "step_s": 0.1, "approach_m": 200}
    base = {f"network.{key}": value for key, value in road.items()}
    metrics = simulate("none", {f"humans.{k}": v for k, v in humans.items()}, base=base).metrics
    assert metrics["saturation_flow_veh_h"] == pytest.approx(1800, rel=0.04)
    sumo_mixed.fit(words[1], out=tmp_path / "drivers.toml")  # its own file may be replaced
    (tmp_path / "drivers.toml").write_text(edited := text + "# mine\n", "utf-8")
    done = command(*words, cwd=tmp_path)
    assert done.returncode == 2 and "was edited" in done.stderr
    assert (tmp_path / "drivers.toml").read_text("utf-8") == edited


def same_records(path, other, **options):
    ours = read_following(path, options.get("columns", {}), options.get("units", {}))
    assert len(ours) == len(other)
    for one, theirs in zip(ours, other, strict=True):
        assert np.array(one[1:]) == pytest.approx(np.array(theirs[1:]), abs=0.02)


def test_other_spellings_of_a_file_are_the_same_records(tmp_path):
    table = recorded(FLOWING)
    plain = read_following(path := saved(tmp_path, table), {}, {})
    (packed := tmp_path / "records.csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    same_records(packed, plain)
    same_records(saved(tmp_path, table, sep=";", decimal=",", encoding="utf-16"), plain)
    numbers = {k: table[k].str[4:].astype(float).fillna(-1) + 1 for k in ("vehicle", "leader")}
    imperial = table.assign(**numbers, gap_m=table["gap_m"] / 0.3048, time_s=1e3 * table["time_s"])
    imperial = imperial.rename(columns={"gap_m": "Space Gap", "time_s": "Global_Time"})
    columns = {"gap": "space_gap", "time": "Global_Time"}
    same_records(
        saved(tmp_path, imperial), plain, columns=columns, units={"gap": "ft", "time": "ms"}
    )


def test_a_record_ends_at_a_new_leader_or_a_hole(tmp_path):
    table = recorded(FLOWING).copy()
    is_late = (table["vehicle"] == "car 3") & (table["time_s"] > 60)
    table.loc[is_late, "gap_m"] += table["gap_m"].shift()[is_late] + 5
    table.loc[is_late, "leader"] = "car 1"
    table = table[~((table["vehicle"] == "car 0") & table["time_s"].between(30, 40))]
    records = read_following(saved(tmp_path, table), {}, {})
    lengths_s = [(each.vehicle[-1], round(len(each.gap_m) / 10)) for each in records]
    assert lengths_s == [("1", 30), ("1", 72), ("2", 112), ("3", 60), ("3", 52)]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t[t["vehicle"] != "car 1"], "line 3: the leader 'car 1' of car 2 has no rows"),
        (lambda t: t.iloc[::-1], "line 6: the time of car 3 runs backwards"),
        (lambda t: pd.concat([t, t.tail(1)]), "the same as in its row before"),
        (lambda t: t.assign(speed_m_s=3.6 * t["speed_m_s"]), "looks like km/h"),
        (lambda t: t[t["time_s"].between(10, 45)].eval("speed_m_s = 3.6 * speed_m_s"), "like km/h"),
        (lambda t: t.assign(speed_m_s=t["speed_m_s"] / 0.44704), "look like mph"),
        (lambda t: t.assign(gap_m=t["gap_m"] / 0.3048), "gap=ft"),
        (lambda t: t.assign(time_s=1000 * t["time_s"]), "time=ms"),
        (lambda t: t.assign(gap_m=-t["gap_m"]), "vehicles overlap"),
        (lambda t: t.assign(gap_m=20.0), "no gap ever changes"),
        (lambda t: t.assign(leader=t["vehicle"]), "its own leader"),
        (lambda t: t.assign(leader=""), "no vehicle has a gap to a leader"),
        (lambda t: t.drop(columns="gap_m"), "no column 'gap_m'.*--columns"),
        (lambda t: t[t["time_s"] < 6], "a fit needs 20 s"),
        (lambda t: t.head(0), "no rows"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, spoil, words):
    with pytest.raises(InputError, match=words):
        sumo_mixed.fit(saved(tmp_path, spoil(recorded(FLOWING))), out=tmp_path / "out.toml")
    assert not (tmp_path / "out.toml").exists()
