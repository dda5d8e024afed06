"""CSV in which text stays text, and trajectories in a compact form."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

# A spreadsheet would run a cell that starts with one of these; an apostrophe stops it.
_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")
_TEXT = dict.fromkeys(("method", "case", "run", "error", "vehicle", "type", "name", "state"), str)


def _escaped(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and cell.startswith(_RISKY) else cell


def _unescaped(cell: object) -> object:
    return cell.removeprefix("'") if isinstance(cell, str) else cell


def _map_text(table: pd.DataFrame, change: object) -> pd.DataFrame:
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    return table.assign(**{name: table[name].map(change) for name in text}).rename(columns=change)


def to_csv(table: pd.DataFrame) -> bytes:
    """UTF-8, with full precision."""
    return str(_map_text(table, _escaped).to_csv(index=False, lineterminator="\n")).encode()


def read_csv(path: Path) -> pd.DataFrame:
    """The inverse of `to_csv`."""
    table = pd.read_csv(path, dtype=_TEXT, keep_default_na=False, na_values=[""])
    return _map_text(table, _unescaped)


def to_npz(trajectories: pd.DataFrame) -> bytes:
    """A compressed array per column. Only time and position need double precision."""
    arrays = {name: trajectories[name].to_numpy() for name in trajectories}
    narrow = {"f": np.float32, "i": np.int32, "b": np.bool_}
    for name in arrays.keys() - {"time_s", "position_m"}:
        arrays[name] = arrays[name].astype(narrow[arrays[name].dtype.kind])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)
    return file.getvalue()


def read_npz(path: Path) -> pd.DataFrame:
    """The inverse of `to_npz`."""
    with np.load(path) as arrays:
        return pd.DataFrame({name: arrays[name] for name in arrays.files})
