"""Says that the step was shortened, and how far that alone moved the baseline."""

import pandas as pd

from sumo_mixed.report.cells import MAX_NAMED, number
from sumo_mixed.report.paired import Pairing
from sumo_mixed.report.style import run_label
from sumo_mixed.study.result import ResultTables
from sumo_mixed.study.shortened_step import STEP_TABLE


def _movement(rows: pd.DataFrame, level: float) -> str:
    rows = rows.dropna(subset=["shipped_delay_s", "delay_s"])
    if rows.empty:
        return "could not be measured on both steps"
    before_s, after_s = float(rows["shipped_delay_s"].mean()), float(rows["delay_s"].mean())
    text = f"went from {number(before_s, before_s)} s as shipped to {number(after_s, after_s)} s"
    if before_s <= 0:
        return text
    return f"{text} ({Pairing(level).difference(rows['delay_s'], rows['shipped_delay_s']).text()})"


def step_text(result: ResultTables) -> str:
    """Sentences with a space before them, or nothing where every run kept its scenario's step."""
    if STEP_TABLE not in result.manifest["files"]:
        return ""
    table = result.table(STEP_TABLE)
    keys = list(table.columns[1 : table.columns.get_loc("shipped_step_s")])
    pairs = dict.fromkeys(zip(table["shipped_step_s"], table["step_s"], strict=True))
    steps = " and ".join(f"from {before:g} to {after:g} s" for before, after in pairs)
    scenarios = [rows for _, rows in table.groupby([*keys, "method"], sort=False, dropna=False)]
    moves = [
        _movement(rows, result.level)
        + (f" for {run_label(rows.iloc[0], keys)}" if len(scenarios) > 1 else "")
        for rows in scenarios[:MAX_NAMED]
    ]
    return (
        f" The step was shortened {steps} in every run, the baseline too, since it may not exceed "
        "a CAV's headway; human drivers decide as often as before. By that alone the delay of "
        f"{table['method'].iloc[0]} with no CAVs {', and '.join(moves)}; see {STEP_TABLE}."
    )
