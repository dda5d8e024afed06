"""The fit and the shipped drivers against recorded ones, from the folder in SUMO_MIXED_RECORDS.

It holds NGSIM's pairs, an OpenACC platoon and the Arizona ring, as `sumo-mixed fit` reads them.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import sumo_mixed
from bench import Line
from sumo_mixed.calibration.fit import DEFAULT, FITTED, NO_MODEL
from sumo_mixed.simulation.humans.populations import BASE_SATURATION_FLOW_VEH_H

PAIRS, PLATOON, RING = "ngsim-pairs.csv.gz", "acc-astazero-7.csv.gz", "ring-arizona.csv.gz"
SEEDS = 10


def _run(folder: Path, settings: dict[str, Any], **options: Any) -> sumo_mixed.Result:
    (study := folder / "study.toml").write_text(f'methods = "none"\nseeds = {SEEDS}', "utf-8")
    out = tempfile.mkdtemp(dir=folder)
    return sumo_mixed.run(study, settings=settings, out=out, progress=False, **options)


def _pairs(path: Path) -> Iterator[Line]:
    began = time.perf_counter()
    free = sumo_mixed.fit(path)
    spent_s = time.perf_counter() - began
    preset = sumo_mixed.fit(path, saturation_flow_veh_h=BASE_SATURATION_FLOW_VEH_H)
    yield Line("pairs, time to fit", f"{spent_s:.0f} s", "under 60 s", spent_s < 60)
    for name, column in (("SUMO's default driver", DEFAULT), ("no model", NO_MODEL)):
        yield Line(f"pairs, gap error of {name}", f"{free.errors[column].median():.2f} m")
    for name, fit, most_m in (("the fit", free, 3.1), ("the fit to 1,900 veh/h", preset, 3.4)):
        error_m = fit.errors[FITTED].median()
        text = f"{error_m:.2f} m, with a saturation flow of {fit.saturation_flow_veh_h:,.0f} veh/h"
        yield Line(f"pairs, gap error of {name}", text, f"at most {most_m} m", error_m <= most_m)


def _platoon(path: Path, folder: Path) -> Iterator[Line]:
    speeds = pd.read_csv(path).pivot(index="time_s", columns="vehicle", values="speed_m_s")
    leader, last = (speeds.loc[60:880].iloc[:, place] for place in (0, -1))
    leader.rename("speed_m_s").to_csv(drive := folder / "leader.csv")
    leader, last = leader.loc[90:], last.loc[90:]
    recorded = (leader.max() - last.min()) / (leader.max() - leader.min())
    yield Line("platoon, recorded dip growth", f"{recorded:.2f}")
    road = {"kind": "convoy", "followers": 4, "leader": str(drive), "scored_from_s": 30}
    settings = {f"network.{key}": value for key, value in road.items()}
    runs = _run(folder, settings, penetration=1, fleet="acc,commercial-acc").runs
    for fleet, own in runs.groupby("fleet.kind"):
        text = f"{own['dip_growth'].mean():.2f}, with {own['collisions'].sum()} collisions"
        yield Line(f"platoon, dip growth of `{fleet}`", text)


def _ring(path: Path, folder: Path) -> Iterator[Line]:
    def figures(rows: pd.DataFrame) -> pd.Series:
        return rows["speed_m_s"][rows["time_s"].between(30, 400)].agg(["mean", "std"])

    words = "{mean:.2f} m/s, with a standard deviation of {std:.2f}"
    recorded = figures(rows := pd.read_csv(path))
    yield Line("ring, recorded speed", words.format(**recorded))
    road = {"kind": "ring", "humans": "idm", "disturbance": "none", "duration_s": 400}
    road |= {"vehicles": rows["vehicle"].nunique(), "mean_gap_m": float(rows["gap_m"].mean())}
    settings = {f"network.{key}": value for key, value in road.items()} | {"trajectories": "all"}
    result = _run(folder, settings, penetration=0, humans="fitted")
    ours = pd.DataFrame(figures(result.trajectories(run)) for run in result.runs["run"]).mean()
    is_met = bool((abs(ours / recorded - 1) <= [0.15, 0.3]).all())
    yield Line("ring, speed of `fitted`", words.format(**ours), "within 15% and 30%", is_met)


def measure() -> Iterator[Line]:
    records = Path(os.environ.get("SUMO_MIXED_RECORDS", ""))
    if absent := [name for name in (PAIRS, PLATOON, RING) if not (records / name).is_file()]:
        yield Line("skipped", f"set SUMO_MIXED_RECORDS to a folder that holds {absent[0]}")
        return
    yield from _pairs(records / PAIRS)
    with tempfile.TemporaryDirectory() as scratch:
        yield from _platoon(records / PLATOON, Path(scratch))
        yield from _ring(records / RING, Path(scratch))
