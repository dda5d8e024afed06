"""A sheet for each signal, with all that a technician enters."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sumo_mixed.report.figures.ring_diagram import ring_diagram
from sumo_mixed.report.section import Section
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.recommendation import TODAY
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.wording import listed

_MOST_SHEETS = 12
"""With more signals, the sheets share one table."""
_OF_STAGES = (
    "An offset is when the first green starts, on the simulation's clock and modulo the cycle. "
    "The order, and the yellows and clearances of each change, are today's. timing.csv has "
    "each stage's letters."
)
_OF_RINGS = (
    "Times are in seconds, and only the cycle, the offset, the splits and the order change. An "
    "offset counts from midnight on the simulation's clock. In the diagram a triangle marks its "
    "reference, a thick line is a barrier, and the coordinated phases are darker. A split may "
    "count on the time that the phase before it leaves, so set the force-offs as the model has "
    "them. A model that was built from a Synchro file has fixed ones."
)
_CONTROLS = {"coordinated": "Coordinated and actuated", "pretimed": "Pretimed", "free": "Free"}


def _texts(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(
        lambda cell: "" if pd.isna(cell) else f"{cell:g}" if isinstance(cell, float) else cell
    )


def _stages(timing: pd.DataFrame) -> pd.DataFrame:
    today = select(timing, {"plan": TODAY})
    columns: dict[str, Any] = {
        "Timing (s)": [*(f"Stage {stage:g} green" for stage in today["stage"]), "Cycle", "Offset"],
        "Serves": [*today["serves"], "", ""],
        "Minimum": [*today["min_green_s"], "", ""],
        "Change after": [*today["change_s"], "", ""],
    }
    if "yellow_s" in today:
        columns["Of which yellow"] = [*today["yellow_s"], "", ""]
    for plan, own in timing.groupby("plan", sort=False):
        heading = plan if own["is_fixed"].all() else f"{plan} (actuated)"
        columns[heading] = [*own["green_s"], own["cycle_s"].iloc[0], own["offset_s"].iloc[0]]
    return _texts(pd.DataFrame(columns))


def _phases(new: pd.DataFrame, today: pd.DataFrame) -> pd.DataFrame:
    new, today = (each.set_index("phase").sort_index() for each in (new, today))
    columns = {
        "Phase": new.index,
        "Serves": new["serves"],
        "Split": new["split_s"],
        "Split today": today["split_s"],
        "Max green": new["green_s"],
        "Min green": new["min_green_s"],
        "Extension": new["extension_s"],
        "Yellow": new["yellow_s"],
        "Red": (new["change_s"] - new["yellow_s"]).round(1),
        "Walk": new["walk_s"],
        "Walk clearance": new["pedestrian_clearance_s"],
        "Recall": new["recall"],
    }
    return _texts(pd.DataFrame(columns))


def _sequence(phases: pd.DataFrame) -> str:
    """Such as "ring 1 runs 2, 1 | 4, and ring 2 runs 6"."""

    def order(ring: pd.DataFrame) -> str:
        sides = ring.groupby("barrier")["phase"]
        return " | ".join(", ".join(f"{number:g}" for number in side) for _, side in sides)

    return listed((f"ring {k:g} runs {order(own)}" for k, own in phases.groupby("ring")), ", and ")


def _operation(new: pd.DataFrame, today: pd.DataFrame) -> str:
    """What a table of phases does not hold."""
    own, old = new.iloc[0], today.iloc[0]
    text = f"{_CONTROLS[own['control']]}."
    if own["control"] != "free":
        before = (
            "runs free"
            if old["control"] == "free"
            else f"has {old['cycle_s']:g} s and {old['offset_s']:g} s"
        )
        text += (
            f" Cycle {own['cycle_s']:g} s. Offset {own['offset_s']:g} s, to {own['reference']}. "
            f"Today it {before}."
        )
    order = _sequence(new)
    text += (
        f" {order.capitalize()}"
        + f" (today {_sequence(today)})" * (order != _sequence(today))
        + "."
    )
    if (needs_s := today["walk_s"] + today["pedestrian_clearance_s"]).notna().any():
        short = [
            f"phase {k.phase:g} has {k.green_s:g} s of green and needs {need_s:g} s"
            for k, need_s in zip(today.itertuples(), needs_s, strict=True)
            if k.green_s < need_s - 0.05
        ]
        text += f" Today a pedestrian call overruns its split: {listed(short)}." if short else ""
    if (waits_s := new["pedestrian_delay_s"]).notna().any():
        text += (
            f" A pedestrian waits {waits_s.mean():.0f} s by the Highway Capacity Manual's formula"
        )
        was_s = today["pedestrian_delay_s"].mean()
        text += f", and {was_s:.0f} s today." if was_s == was_s else "."
    names = f" It is signal {own['name']} in SUMO"
    return (
        text
        + names
        + (f", and node {own['utdf_node']} in Synchro." if pd.notna(own["utdf_node"]) else ".")
    )


def sheets(timing: pd.DataFrame, plan: str, places: Places, ending: str = "") -> Iterator[Section]:
    """A fixed-time signal's has all plans, and a NEMA signal's has `plan`."""
    has_rings = timing["phase"].notna() if "phase" in timing else pd.Series(False, timing.index)
    tables = {str(k): _stages(own) for k, own in timing[~has_rings].groupby("name", sort=False)}
    if len(tables) > _MOST_SHEETS:
        table = pd.concat(tables, names=["Signal"]).reset_index(level=0).fillna("")
        yield Section(f"Timing sheets{ending}", _OF_STAGES, table=table)
    for at, name in enumerate(tables if len(tables) <= _MOST_SHEETS else ()):
        title = f"Timing of {places.title(name)}{ending}"
        yield Section(title, _OF_STAGES * (at == 0), table=tables[name])
    for at, (name, own) in enumerate(timing[has_rings].groupby("name", sort=False)):
        new, today = (select(own, {"plan": each}) for each in (plan, TODAY))
        text = f"This is the plan {plan}. {_operation(new, today)}" + f" {_OF_RINGS}" * (at == 0)
        figure = ring_diagram({TODAY: today, plan: new}) if at < 3 * _MOST_SHEETS else None
        yield Section(
            f"Timing of {places.title(str(name))}{ending}", text, figure, _phases(new, today)
        )
