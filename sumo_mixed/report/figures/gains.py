"""Heat maps of the change from the baseline, by penetration and another swept number."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sumo_mixed.columns import column
from sumo_mixed.report.style import label, panels, styled, value_text

_MOST_LABELLED = 12


def _draw(axes: Axes, rows: pd.DataFrame, key: str, metric: str) -> None:
    def grid(end: str) -> pd.DataFrame:
        return rows.pivot(index=key, columns="penetration", values=metric + end)

    changes, is_tie = grid("_change_pct"), grid("_change").abs() <= grid("_change_ci95")
    percents = changes.to_numpy(float)
    top = float(np.abs(percents[np.isfinite(percents)]).max(initial=1.0))
    colours = "RdBu" if column(metric).is_better_higher else "RdBu_r"
    shown = np.where(is_tie, 0.0, percents)
    axes.imshow(shown, colours, vmin=-top, vmax=top, origin="lower", aspect="auto")
    size = 9 if changes.shape[1] <= 5 else 6
    for (y, x), percent in np.ndenumerate(percents) if max(shown.shape) <= _MOST_LABELLED else ():
        text = "" if np.isnan(percent) else f"{round(percent):+d}" + "%" * (size > 6)
        text += "\n(tie)" * bool(text and is_tie.iat[y, x])
        ink = "white" if abs(shown[y, x]) > 0.6 * top else "black"
        axes.text(x, y, text, ha="center", va="center", color=ink, size=size)
    every_y, every_x = (count // (_MOST_LABELLED + 1) + 1 for count in shown.shape)
    shares = [f"{100 * share:.3g}" for share in changes.columns[::every_x]]
    axes.set_xticks(range(0, shown.shape[1], every_x), shares)
    axes.set_yticks(range(0, shown.shape[0], every_y), map(value_text, changes.index[::every_y]))
    axes.set(xlabel="CAVs (%)", ylabel=label(key))


@styled()
def gains_figure(
    groups: Sequence[tuple[str, pd.DataFrame]], key: str, metrics: Sequence[str]
) -> Figure:
    """A row of panels for each named group of the summary's rows, and a panel for each metric."""
    figure, all_axes = panels(len(groups) * len(metrics), len(metrics), 2.6)
    cells = [(name, rows, metric) for name, rows in groups for metric in metrics]
    for axes, (name, rows, metric) in zip(all_axes, cells, strict=True):
        _draw(axes, rows, key, metric)
        axes.set_title(f"{name}\n{column(metric).title}")
    return figure
