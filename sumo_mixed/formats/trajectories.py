"""Recorded speeds and gaps: a lone drive, or followers behind their leaders."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.formats.tables import Sheet

STEP_S = 0.1
"""Every record is interpolated to this step."""
COLUMNS = ("vehicle", "time_s", "speed_m_s", "leader", "gap_m")
UNITS = {
    "time_s": {"s": 1.0, "ms": 0.001, "ds": 0.1},
    "speed_m_s": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048},
    "gap_m": {"m": 1.0, "ft": 0.3048},
}
SHORTEST_S = 5.0
_FASTEST_M_S, _NOISE_M_S, _NOISE_M = 60.0, 1.0, 1.0
_LONGEST_SAMPLE_S, _LONGEST_RECORD_S = 1.5, 86400.0
_NO_LEADER = ("0", "-1")
"""As NGSIM and others write it, unless a vehicle has that name."""
_IN_UNITS = "; give its unit, as in --units speed=km/h"


class Following(NamedTuple):
    """One follower behind one leader, without a break."""

    vehicle: str
    leader_speed_m_s: Floats
    speed_m_s: Floats
    gap_m: Floats

    def halves(self, share: float = 0.5) -> tuple["Following", "Following"]:
        """This first share of it, and the rest."""
        series, cut = np.array(self[1:]), round(share * len(self.gap_m))
        return Following(self.vehicle, *series[:, :cut]), Following(self.vehicle, *series[:, cut:])


def _by_column(given: Mapping[str, str], known: tuple[str, ...], what: str) -> dict[str, str]:
    """A column may be named without its unit."""
    names = {**{name.partition("_")[0]: name for name in known}, **{name: name for name in known}}
    for name in given:
        if name.strip().lower() not in names:
            raise unknown(what, name, known)
    return {names[name.strip().lower()]: value.strip() for name, value in given.items()}


def _factor(name: str, units: Mapping[str, str]) -> float:
    if (unit := units.get(name, "").lower()) and unit not in UNITS[name]:
        raise unknown(f"unit of {name}", unit, UNITS[name])
    return UNITS[name].get(unit, 1.0)


def _check_motion(sheet: Sheet, rows: pd.DataFrame, remedy: str) -> None:
    since_s = rows["time_s"].groupby(rows.get("vehicle", lambda _: 0)).diff()
    if (since_s <= 0).any():
        line = (since_s <= 0).idxmax()
        fault = "runs backwards" if since_s[line] < 0 else "is the same as in its row before"
        whose = f" of {rows.at[line, 'vehicle']}" if "vehicle" in rows else ""
        raise sheet.fault(line, f"the time{whose} {fault}; sort the rows, and drop any repeats")
    speeds = rows["speed_m_s"]
    if speeds.max() > _FASTEST_M_S:
        fault = f"a speed of {speeds.max():g} m/s is too high, and looks like km/h{remedy}"
        raise sheet.fault(speeds.idxmax(), fault)
    if speeds.min() < -_NOISE_M_S:
        raise sheet.fault(speeds.idxmin(), f"the speed is {speeds.min():g} m/s; nobody reverses")


def read_drive(path: Path) -> tuple[Floats, Floats]:
    """One vehicle's times, from 0, and its speeds."""
    sheet = Sheet(path, {name: name for name in ("time_s", "speed_m_s")})
    rows = pd.DataFrame({name: sheet.numbers(name) for name in sheet.cells})
    _check_motion(sheet, rows, "; divide by 3.6")
    if len(rows) < 2:
        raise InputError(f"{path} has one row; a drive needs its start and its end")
    times_s = rows["time_s"].to_numpy()
    return times_s - times_s[0], rows["speed_m_s"].clip(0).to_numpy()


def _stretches(rows: pd.DataFrame, sample_s: float) -> Iterator[Following]:
    by_vehicle = dict(list(rows.groupby("vehicle", sort=False)))
    for name, own in by_vehicle.items():
        own = own[own["gap_m"].notna() & (own["leader"] != "")]
        for leader, behind in own.groupby("leader", sort=False):
            ahead_s, ahead_m_s = by_vehicle[leader][["time_s", "speed_m_s"]].to_numpy(float).T
            times_s, speeds, gaps = behind[["time_s", "speed_m_s", "gap_m"]].to_numpy(float).T
            after = np.searchsorted(ahead_s, times_s).clip(0, len(ahead_s) - 1)
            apart_s = np.minimum(*(abs(ahead_s[k] - times_s) for k in (after, after - 1)))
            seen_s = times_s[apart_s < sample_s]
            for part_s in np.split(seen_s, (np.diff(seen_s) > 3.5 * sample_s).nonzero()[0] + 1):
                if len(part_s) and SHORTEST_S <= np.ptp(part_s) <= _LONGEST_RECORD_S:
                    at_s = part_s[0] + STEP_S * np.arange(int(np.ptp(part_s) / STEP_S + 1e-4) + 1)
                    own_values = (np.interp(at_s, times_s, each) for each in (speeds, gaps))
                    yield Following(name, np.interp(at_s, ahead_s, ahead_m_s), *own_values)


def _check_units(path: Path, records: list[Following]) -> None:
    """A gap grows by the difference of the speeds, which slow traffic in km/h fails to show."""
    window = round(2 / STEP_S)
    closing = [np.cumsum(each.leader_speed_m_s - each.speed_m_s) * STEP_S for each in records]
    by_speeds, by_gaps = (
        np.concatenate([np.diff(each[::window]) for each in series])
        for series in (closing, (each.gap_m for each in records))
    )
    if min(by_speeds.std(), by_gaps.std()) < 0.02:
        raise InputError(f"{path}: no gap ever changes, so it says nothing of how drivers react")
    is_usual = abs(by_gaps) <= np.quantile(abs(by_gaps), 0.99)
    by_speeds, by_gaps = by_speeds[is_usual], by_gaps[is_usual]
    if np.corrcoef(by_speeds, by_gaps)[0, 1] < 0.3:
        raise InputError(
            f"{path}: the gaps do not change as the speeds say; check that leader is the vehicle "
            "ahead, and that all vehicles share one clock"
        )
    if (ratio := by_speeds.std() / by_gaps.std()) > 1.8:
        unit = "km/h" if ratio > 2.8 else "mph"
        raise InputError(
            f"{path}: the speeds are {ratio:.1f} times what the gaps' changes show, and look like "
            f"{unit}; if so, add --units speed={unit}"
        )
    if ratio < 0.5:
        raise InputError(
            f"{path}: the gaps change {1 / ratio:.1f} times as fast as the speeds say; if they are "
            "in feet, add --units gap=ft"
        )


def read_following(
    path: Path, columns: Mapping[str, str], units: Mapping[str, str]
) -> list[Following]:
    """`columns` has the file's own name for any of `COLUMNS`, and `units` any that is not SI."""
    headings = {name: name for name in COLUMNS} | _by_column(columns, COLUMNS, "column")
    units = _by_column(units, tuple(UNITS), "quantity")
    sheet = Sheet(path, headings, ". Name yours, as in --columns speed=Velocity")
    rows = sheet.cells.assign(
        **{name: sheet.numbers(name, name == "gap_m") * _factor(name, units) for name in UNITS}
    )
    if (is_nameless := rows["vehicle"] == "").any():
        raise sheet.fault(is_nameless.idxmax(), "the vehicle has no name")
    for name in ("vehicle", "leader"):  # a column with empty cells is often saved as decimals
        rows[name] = rows[name].str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)
    is_known = rows["leader"].isin(rows["vehicle"])
    rows.loc[~is_known & (sheet.is_empty("leader") | rows["leader"].isin(_NO_LEADER)), "leader"] = (
        ""
    )
    for is_wrong, fault in (
        (~is_known & (rows["leader"] != ""), "the leader '{leader}' of {vehicle} has no rows"),
        (rows["leader"] == rows["vehicle"], "{vehicle} is its own leader"),
        ((rows["gap_m"] < -_NOISE_M) & is_known, "the gap is {gap_m:g} m, so vehicles overlap"),
    ):
        if is_wrong.any():
            raise sheet.fault(line := is_wrong.idxmax(), fault.format(**rows.loc[line]))
    _check_motion(sheet, rows, _IN_UNITS)
    if (sample_s := rows.groupby("vehicle")["time_s"].diff().median()) > _LONGEST_SAMPLE_S:
        raise InputError(
            f"{path} has a row every {sample_s:g} s, and a fit needs one each second; if its time "
            "is in milliseconds, add --units time=ms"
        )
    rows[["speed_m_s", "gap_m"]] = rows[["speed_m_s", "gap_m"]].clip(0)
    if not (records := list(_stretches(rows, sample_s))):
        raise InputError(
            f"{path}: no vehicle has a gap to a leader for {SHORTEST_S:g} s on end, at times for "
            "which that leader has rows too"
        )
    _check_units(path, records)
    return records
