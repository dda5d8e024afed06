"""The look of every figure, and the words for columns and runs."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which stays distinct under colour blindness.
PALETTE = ("#555555", "#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#B8A900")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
HUMAN, CAV = "#E69F00", "#0072B2"
PAGE_WIDTH_IN = 9.0

_RC: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.frameon": False,
    "lines.markersize": 4,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
}
_UNITS = {
    "_g_per_km": "g/km", "_l_per_100km": "L/100 km", "_veh_h": "veh/h", "_m_s2": "m/s²",
    "_m_s": "m/s", "_ms": "ms", "_ml": "mL", "_mj": "MJ", "_kwh": "kWh", "_pct": "%", "_m": "m",
    "_s": "s", "_m2_s3": "m²/s³", "_kj": "kJ", "_g": "g", "_wh": "Wh", "_wh_per_km": "Wh/km",
    "_veh": "veh",
}  # fmt: skip
_CAPITALS = {"co2": "CO₂", "cav": "CAV", "cavs": "CAVs", "av": "AV", "ttc": "TTC", "attd": "ATTD",
             "avs": "AVs", "idm": "IDM", "od": "OD", "arrb": "ARRB", "vt": "VT"}  # fmt: skip

_LABELS = {
    "person_delay_s": "Delay per person (s)",
    "pedestrian_longest_wait_s": "Longest pedestrian wait (s)",
    "critical_volume_to_capacity": "Highest approach V/C",
    "volume_to_capacity": "V/C",
    "queue_95_m": "95th-percentile queue (m)",
    "safety_interventions": "Commands not met",
    "removed": "Removed vehicles",
    "dropped": "Dropped vehicles",
    "added": "Added vehicles",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Figures made inside the block, or in a function that it decorates, get the report's look."""
    with matplotlib.rc_context(_RC):
        yield


def label(column: str) -> str:
    """`fuel_g_per_km` as "Fuel (g/km)"."""
    if column in _LABELS:
        return _LABELS[column]
    name = re.sub(r"_ms_(\w+)$", r"_\1_ms", column.rpartition(".")[2])
    suffix = next((end for end in _UNITS if name.endswith(end)), "")
    words = " ".join(_CAPITALS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return words[:1].upper() + words[1:] + (f" ({_UNITS[suffix]})" if suffix else "")


def value_text(value: Any) -> str:
    """A setting's value, without a needless `.0`."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def short_text(key: str, value: Any) -> str:
    """`value_text` for a figure, which has no room for the folder of a controller's file."""
    return re.sub(r"[^+]*[/\\]", "", value) if key == "method" else value_text(value)


def run_label(row: Mapping[str, Any], keys: Sequence[str]) -> str:
    """A run's or series's values of `keys`, in words."""
    return ", ".join(
        short_text(key, row[key])
        if key in ("method", "case")
        else f"{key.rpartition('.')[2]} {value_text(row[key])}"
        for key in keys
    )


def panels(
    count: int, columns: int = 3, height_in: float = 2.6, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with `count` panels. It needs no pyplot, and so no display."""
    columns = min(columns, count)
    rows = -(-count // columns)
    width_in = PAGE_WIDTH_IN if columns > 1 else 0.75 * PAGE_WIDTH_IN
    figure = Figure((width_in, rows * height_in + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend under all panels, with each label once."""
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        # About 15 characters fit in an inch, and a key takes the room of 8.
        fitting = int(15 * figure.get_figwidth() / (max(map(len, entries)) + 8))
        columns = max(min(columns, fitting), 1)
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
