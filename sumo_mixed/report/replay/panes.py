"""Picks the runs to replay, and packs them into the room that the page has."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Bools, Ints
from sumo_mixed.report.packing import pack_integers, pack_json
from sumo_mixed.report.replay.clip import INKS, SPEED_COLOURS, Clip, named_looks, top_speed_m_s
from sumo_mixed.report.replay.roads import Roads
from sumo_mixed.study.analysis.comparison import Comparison, in_words
from sumo_mixed.study.analysis.counterparts import Counterparts

QUANTUM_M = 0.25
_BYTES_PER_SAMPLE = 0.9
"""About what a vehicle takes in one frame, in town."""
_MAX_SAMPLES = 4_000_000
"""Of one run, beyond which the page would be slow to open."""
Window = tuple[float, float]


def replayable(comparison: Comparison) -> pd.DataFrame:
    """The plotted runs of one seed that recorded what a replay needs, each with its `label`."""
    result = comparison.result
    runs = comparison.runs.loc[result.plotted.index].drop_duplicates("run")
    # Both were first recorded together.
    runs = runs.loc[np.array([bool(result.geometry(run)) for run in runs["run"]], bool)]
    has_traffic = [result.trips(run)["id"].ge(0).any() for run in runs["run"]]
    runs = runs.loc[np.array(has_traffic, bool)]
    runs = runs[runs["seed"] == runs["seed"].min()]
    keys = [key for key in comparison.varying if runs[key].nunique(dropna=False) > 1]
    labels = [in_words(run, keys or ["method"], result.methods) for _, run in runs.iterrows()]
    return runs.assign(label=labels)


def first_pair(comparison: Comparison, runs: pd.DataFrame, subject: int) -> list[int]:
    """Places in `runs`: the baseline and the finding's subject, or the nearest to those."""
    rows = runs["row"].tolist()
    right = rows.index(subject) if subject in rows else len(rows) - 1
    others = [place for place in range(len(rows)) if place != right]
    bases = [place for place in others if rows[place] == comparison.references[rows[right]]]
    return [*(bases or others)[:1], right]


def _starts(*changes: Bools) -> Ints:
    """The rows that begin a run of rows, given where each differs from the one before."""
    return np.flatnonzero(np.concatenate([[True], np.logical_or.reduce(changes)]))


def _tracks(ids: Ints, frames: Ints) -> tuple[Bools, Ints, Ints]:
    """Where unbroken tracks part, their first rows, and their numbers of rows."""
    parts = (np.diff(ids) != 0) | (np.diff(frames) != 1)
    firsts = _starts(parts)[: len(ids)]
    return parts, firsts, np.diff(firsts, append=len(ids))


def _vehicle_columns(rows: pd.DataFrame) -> list[tuple[Any, int]]:
    """A vehicle is an odometer, which is smooth, and the reading at the start of each lane."""
    of = {name: rows[name].to_numpy() for name in rows}
    parts, firsts, counts = _tracks(of["id"], of["frame"])
    lane_start_m = of["position_m"] - of["lane_position_m"]
    enters = _starts(parts, np.diff(of["lane"]) != 0, np.abs(np.diff(lane_start_m)) > 0.05)
    enters = enters[: len(rows)]
    return [
        *((of["frame"][firsts], 1), (counts, 0), (of["length_m"][firsts] / QUANTUM_M, 0)),
        *((np.diff(enters, append=len(rows)), 0), (of["lane"][enters], 0)),
        *((lane_start_m[enters] / QUANTUM_M, 1), (of["position_m"] / QUANTUM_M, 2)),
        (of["look"], 1),
    ]


def _clip_for_page(clip: Clip, window: Window) -> dict[str, Any]:
    """A `ClipHeader` of script/types.d.ts, with its `columns` and without its roads."""
    start_s, end_s = window[0] - clip.interval_s, window[1] + clip.interval_s
    frames = np.flatnonzero((clip.times_s >= start_s) & (clip.times_s <= end_s))
    first, last = frames[[0, -1]] if len(frames) else [len(clip.times_s) - 1] * 2
    vehicles = clip.vehicles[clip.vehicles["frame"].between(first, last)]
    walkers = clip.walkers[clip.walkers["time_s"].between(start_s, end_s)]
    walk_start_s = walkers["time_s"].iloc[0] if len(walkers) else 0.0
    walk_interval_s = clip.walk_interval_s
    walkers = walkers.sort_values("id", kind="stable")
    looks = np.rint((walkers["time_s"].to_numpy() - walk_start_s) / walk_interval_s).astype(int)
    _, firsts, counts = _tracks(walkers["id"].to_numpy(), looks)
    columns = [
        *_vehicle_columns(vehicles.assign(frame=vehicles["frame"] - first)),
        *((looks[firsts], 1), (counts, 0)),
        *((walkers[axis] / QUANTUM_M, 1) for axis in ("x_m", "y_m")),
        *((100 * clip.delay_s[first : last + 1], 1), (clip.fuel_g[first : last + 1], 1)),
    ]
    return {
        "clock": [clip.times_s[first], clip.interval_s],
        "walkClock": [walk_start_s, walk_interval_s],
        "columns": pack_integers(columns),
        "signals": pack_json([_signal_within(each, start_s, end_s) for each in clip.signals]),
    }


def _signal_within(signal: dict[str, Any], start_s: float, end_s: float) -> dict[str, Any]:
    first, last = np.searchsorted(signal["times"], [start_s, end_s], "right")
    return signal | {key: signal[key][max(first - 1, 0) : last] for key in ("times", "states")}


@dataclass(frozen=True)
class Replay:
    """What the page needs."""

    data: dict[str, Any]
    """A `ReplayData` of script/types.d.ts."""
    clips: list[dict[str, str]]
    """Each one's name, and its packed columns."""
    text: str


def _clips(comparison: Comparison, runs: pd.DataFrame, room_bytes: int) -> list[Clip]:
    """A frame a second, or every two where that saves most of a window."""
    trips = map(comparison.result.trips, runs["run"])
    samples = [(t["travel_time_s"] - t["depart_delay_s"]).sum() for t in trips]
    fits = sum(samples) * _BYTES_PER_SAMPLE < room_bytes and max(samples) < _MAX_SAMPLES
    return [Clip(comparison.result, run, 1.0 if fits else 2.0) for run in runs["run"]]


def _packed(clips: list[Clip], whole: Window, room_bytes: int) -> tuple[list[Any], Window]:
    """The longest window that fits, around the time when the first run is busiest."""
    busiest_s, length_s = clips[0].busy_s, whole[1] - whole[0]
    length_s *= min(_MAX_SAMPLES / max(1, *(len(clip.vehicles) for clip in clips)), 1)
    while True:
        start_s = float(np.clip(round(busiest_s - length_s / 2), whole[0], whole[1] - length_s))
        window = start_s, start_s + length_s
        packed = [_clip_for_page(clip, window) for clip in clips]
        size = sum(len(each["columns"]) + len(each["signals"]) for each in packed)
        if size <= room_bytes or length_s <= 10:
            return packed, window
        length_s = float(np.floor(length_s * 0.95 * room_bytes / size)) or 10.0


def replay_of(comparison: Comparison, subject: int, room_bytes: int) -> Replay | None:
    """None if no run recorded one."""
    if (runs := replayable(comparison)).empty:
        return None
    geometries: list[dict[str, Any]] = []
    places = []
    for geometry in map((counterparts := Counterparts(comparison.result)).geometry, runs["run"]):
        geometries += [geometry] * (geometry not in geometries)
        places.append(geometries.index(geometry))
    roads = [Roads(geometry).for_page() for geometry in geometries]
    room_bytes = max(room_bytes - len(pack_json(roads)), room_bytes // 4)
    clips, pair = _clips(comparison, runs, room_bytes), first_pair(comparison, runs, subject)
    for clip, run in zip(clips, runs["run"], strict=True):
        clip.walkers[["x_m", "y_m"]] += counterparts.shift_m(run)
    whole = min(c.times_s[0] for c in clips), max(c.times_s[-1] for c in clips)
    packed, window = _packed(clips, whole, room_bytes)
    looks = named_looks(comparison.result, runs)
    used = {int(look) for clip in clips for look in clip.vehicles["look"].unique()}
    columns = zip(runs["label"], [each.pop("columns") for each in packed], strict=True)
    named = [{"name": name, "columns": own} for name, own in columns]
    data = {
        "roads": roads,
        "clips": [each | {"roads": at} for each, at in zip(packed, places, strict=True)],
        "opensAt": float(np.clip(clips[pair[0]].busy_s, *window)),
        "pair": pair,
        "window": window,
        "quantum": QUANTUM_M,
        "looks": [[*look, place in used] for place, look in enumerate(looks)],
        "hasWalkers": any(len(clip.walkers) for clip in clips),
        "inks": INKS,
        "speedColours": SPEED_COLOURS,
        "topSpeed": top_speed_m_s([clips[place] for place in pair]),
        "bySpeed": not clips[0].signals,
    }
    text = (
        f"This is seed {runs['seed'].iloc[0]} alone, drawn from positions that were kept every "
        f"{clips[0].interval_s:g} s. Under each run are the mean delay so far, with any wait to "
        "enter, and all the fuel burnt so far, by SUMO's HBEFA model."
    )
    if window[1] - window[0] < whole[1] - whole[0] - 1e-6:
        text += (
            f" To keep the page small it replays only {window[0]:.0f} to {window[1]:.0f} s, "
            f"of {whole[0]:.0f} to {whole[1]:.0f} s; sumo-mixed replay can film any part."
        )
    return Replay(data, named, text)
