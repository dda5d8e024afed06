"""The look of every figure. A user's analysis also takes its words from here."""

import contextlib
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MultipleLocator

from sumo_mixed.columns import label
from sumo_mixed.study.analysis.wording import CLOCK_FROM_S, clock_text, run_label, value_text

__all__ = [
    "CAV", "HUMAN", "MARKERS", "PAGE_WIDTH_IN", "PALETTE", "label", "panels", "run_label",
    "shared_legend", "styled", "value_text",
]  # fmt: skip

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


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Figures made inside the block, or in a function that it decorates, get the report's look."""
    with matplotlib.rc_context(_RC):
        yield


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


def time_axis(axes: Axes) -> None:
    """A scenario that begins at a time of day gets clock times, and any other seconds."""
    start_s, end_s = axes.get_xlim()
    if start_s < CLOCK_FROM_S or end_s - start_s < 180:
        axes.set_xlabel("Time (s)")
        return
    minutes = next((m for m in (1, 2, 5, 10, 15, 30, 60) if end_s - start_s <= 300 * m), 240)
    axes.xaxis.set_major_locator(MultipleLocator(60 * minutes))
    axes.xaxis.set_major_formatter(lambda time_s, _: clock_text(time_s))
    axes.set_xlabel("Clock time")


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
