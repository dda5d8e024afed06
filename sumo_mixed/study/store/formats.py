"""The format of a result folder, and how an older one is read as the current one.

Reading never rewrites a folder. A column that its release did not measure is empty, and never 0.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Ints
from sumo_mixed.columns import TEXT_COLUMNS
from sumo_mixed.study.store.tables import from_cells, read_cells, read_csv

FORMAT = 3


def retiming_keys(demand: float) -> dict[str, Any]:
    """What a retiming's manifest says of its analysis.

    Its three demands only test its plans, and are too close together to bracket any headroom.
    """
    advice = "sumo_mixed.study.analysis.recommendation:sentences"
    return {"advice": advice, "todays_demand": demand, "has_headroom": False}


def current_manifest(stored: Mapping[str, Any]) -> dict[str, Any]:
    """With every key of today's. `format` still says what wrote the folder."""
    usual: dict[str, Any] = {"left_out": {}, "warm_up_s": [0.0], "precision": None, "measured": []}
    usual |= {"advice": None, "todays_demand": 1.0, "has_headroom": True, "variants": {}}
    usual |= {"descriptions": {}, "capacity": [], "date": None, "by_scenario": {}}
    if "retiming" in stored:
        usual |= retiming_keys(stored["retiming"]["demand"])
    return {**usual, **stored}


def has_control_delay(manifest: Mapping[str, Any]) -> bool:
    """Whether an approach's delay is control delay, and a zone's has the wait to enter."""
    return bool(manifest["format"] >= 3)


def with_columns(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """`table`, with an empty column for each of `names` that it lacks."""
    empty = {
        name: pd.Series(np.nan, table.index, "str" if name in TEXT_COLUMNS else float)
        for name in names
        if name not in table
    }
    return pd.concat([table, pd.DataFrame(empty)], axis=1) if empty else table


def empty_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    """The table of a run that has no row for it, from its columns' types."""
    return pd.DataFrame(columns=list(columns)).astype(columns)


def read_table(path: Path, stored_format: int) -> pd.DataFrame:
    """A CSV file of a folder with this format."""
    return _read_format_1(path) if stored_format == 1 else read_csv(path)


def read_stacked(
    paths: Sequence[Path], stored_format: int, columns: Sequence[str] = ()
) -> tuple[pd.DataFrame, Ints]:
    """Those of these files that exist, as one table, and each row's place in `paths`."""
    places = [place for place, path in enumerate(paths) if path.exists()]
    if stored_format == 1 and places:
        tables = [_read_format_1(paths[place]) for place in places]
        return pd.concat(tables, ignore_index=True), np.repeat(places, list(map(len, tables)))
    # A DataFrame for each file would take most of the time of a large sweep's report.
    cells: dict[str, list[str]] = {}
    owners: list[int] = []
    for place in places:
        own = read_cells(paths[place])
        for name in own.keys() & columns if columns else own:
            column = cells.setdefault(name, [])
            column += [""] * (len(owners) - len(column)) + own[name]
        owners += [place] * len(next(iter(own.values()), []))
    whole = {name: column + [""] * (len(owners) - len(column)) for name, column in cells.items()}
    return from_cells(whole), np.array(owners, np.int64)


def _read_format_1(path: Path) -> pd.DataFrame:
    """Text that looks like a number was not marked, nor a lone carriage return quoted."""

    def unescaped(cell: object) -> object:
        return cell.removeprefix("'") if isinstance(cell, str) else cell

    with path.open("rb") as file:
        was_saved_with_crlf = path.suffix != ".gz" and file.readline().endswith(b"\r\n")
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        lineterminator=None if was_saved_with_crlf else "\n",
    )
    for name in table:
        if not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].map(unescaped)
    return table.rename(columns=unescaped)
