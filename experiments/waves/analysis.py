"""What a saving in fuel costs in gaps."""

from collections.abc import Iterator

import pandas as pd

from sumo_mixed.report.section import Section
from sumo_mixed.report.style import MARKERS, PALETTE, panels, shared_legend
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.experiment.axes import HUMANS

from ..drivers.analysis import waves

_CHANGE, _GAP = "followers_fuel_l_per_100km_change_pct", "max_cav_gap_m"


def _price(rows: pd.DataFrame) -> str:
    """The report's own ranking goes by fuel alone."""
    real = rows[rows["method"] != "foresight"].sort_values(_CHANGE)
    if real.empty or (best := real.iloc[0])[_CHANGE] >= 0:
        return ""
    return (
        f"The largest saving by a real controller is {-best[_CHANGE]:.1f}% of the fuel per km, by "
        f"{method_name(best['method'])}, whose gap then reaches {best[_GAP]:.0f} m."
    )


def fuel_and_gap(result: Result) -> Iterator[Section]:
    """A line for each method over the cases, and a panel for each population of humans."""
    rows = result.summary
    if _CHANGE in rows and len(rows := rows.dropna(subset=[_CHANGE, _GAP])):
        groups = list(rows.groupby(HUMANS, sort=False)) if HUMANS in rows else [("", rows)]
        figure, all_axes = panels(len(groups), height_in=3.2, sharex=True, sharey=True)
        for axes, (humans, own) in zip(all_axes, groups, strict=True):
            for place, (method, points) in enumerate(own.groupby("method", sort=False)):
                colour, mark = PALETTE[place % len(PALETTE)], MARKERS[place % len(MARKERS)]
                name = method_name(method)
                axes.plot(points[_GAP], points[_CHANGE], label=name, c=colour, marker=mark)
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set(title=humans and f"Humans {humans}", xlabel="Longest CAV gap (m)")
        all_axes[0].set_ylabel("Change in fuel per km (%)")
        shared_legend(figure)
        text = (
            "Other traffic would fill a long gap, so a saving on the right is worth less. No real "
            "controller knows the whole drive; that line shows how smoothly one could follow."
        )
        yield Section("Fuel against the largest gap", text, figure, finding=_price(rows))
    yield from waves(result)
