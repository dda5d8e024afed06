"""The sections of a retiming's report: its plans, front, timing sheets and green bands."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sumo_mixed.report.figures.green_bands import band_figure
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import PALETTE, label, panels, shared_legend
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.recommendation import DELAY, FUEL, TODAY, Recommendation, plan_of
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.experiment.axes import DEMAND

_MOST_SHEETS = 12
"""With more signals, the sheets share one table."""


def _plans(result: ResultTables, advice: Recommendation, timing: pd.DataFrame) -> Section:
    retiming, rows = result.manifest["retiming"], []
    for plan in advice.plans:
        cycles_s = sorted(set(select(timing, {"plan": plan})["cycle_s"]), reverse=True)
        row = {"Plan": plan, "Cycle (s)": ", ".join(f"{each:g}" for each in cycles_s)}
        changes = {"Delay": advice.change(plan, DELAY), "Fuel": advice.change(plan, FUEL)}
        for demand in advice.demands:
            if demand != retiming["demand"]:
                changes[f"Delay, {advice.demand_text(demand)}"] = advice.change(plan, DELAY, demand)
        row |= {name: change.text() if change.seeds else "" for name, change in changes.items()}
        rows.append(row | {"Against today": advice.objection(plan) or "better"})
    text = (
        f"The search made {retiming['runs']} runs of SUMO, varying: {', '.join(retiming['vary'])}. "
        "These are changes from today's plan on other seeds, ± their 95% intervals. Fuel is "
        "charged for the wait to enter too. A plan is better if it is clearly lower in delay or "
        f"fuel, and at no demand clearly higher in either or in incidents. {advice.plans[-1]} is "
        "where the search began. Load a plan from plans/ after the scenario's own additional "
        "files. It is timed to when this scenario's traffic enters: if that is a fixed list of "
        "departures, part of its gain may not hold on another day."
    )
    return Section("Plans", text, table=pd.DataFrame(rows))


def _front(result: ResultTables) -> Section:
    tried, front = result.table("candidates.csv"), result.table("pareto.csv")
    final = select(result.summary, {DEMAND: result.manifest["retiming"]["demand"]})
    figure, (whole, near) = panels(2, 2, 3.4)
    for axes in (whole, near):
        axes.plot(tried[DELAY], tried[FUEL], ".", color="#BBBBBB", label="Tried")
        axes.plot(front[DELAY], front[FUEL], "o-", color="black", lw=1, label="Front")
        points = final.groupby([DELAY, FUEL], sort=False)
        for colour, ((delay, fuel), rows) in zip(PALETTE[1:], points, strict=False):
            across, up = rows[[f"{DELAY}_ci95", f"{FUEL}_ci95"]].iloc[0].fillna(0)
            names = " = ".join(rows["method"].map(plan_of))
            axes.errorbar(delay, fuel, up, across, "s", color=colour, lw=1, label=names)
        axes.set(xlabel=label(DELAY), ylabel=label(FUEL))
    chosen = final[final["method"].map(plan_of).isin(["fastest", "knee", "thriftiest"])]
    for name, set_whole, set_near in (
        (DELAY, whole.set_xlim, near.set_xlim),
        (FUEL, whole.set_ylim, near.set_ylim),
    ):
        for set_limits, values in (
            (set_whole, pd.concat([final[name], tried[name].quantile([0, 0.9])])),
            (set_near, pd.concat([chosen[name], front[name]])),
        ):
            if values.notna().any():
                margin = 0.1 * (values.max() - values.min()) + 0.02 * values.max() + 0.01
                set_limits(values.min() - margin, values.max() + margin)
    near.set_title("Close up")
    shared_legend(figure, 3)
    text = (
        "Most plans were tried on one seed, so the lowest of them are partly lucky. The front is "
        f"of the finalists, over {front['seeds'].max()} of the search's seeds. Squares are the "
        "final runs, with 95% intervals. Delay and fuel mostly fall together, so a front is short."
    )
    return Section("Front of delay and fuel", text, figure)


def _sheet(timing: pd.DataFrame) -> pd.DataFrame:
    """Of one signal."""
    today = select(timing, {"plan": TODAY})
    columns: dict[str, Any] = {
        "Timing (s)": [*(f"Stage {stage} green" for stage in today["stage"]), "Cycle", "Offset"],
        "Serves": [*today["serves"].fillna(""), "", ""],
        "Minimum": [*today["min_green_s"], "", ""],
        "Change after": [*today["change_s"], "", ""],
    }
    for plan, own in timing.groupby("plan", sort=False):
        heading = plan if own["is_fixed"].all() else f"{plan} (actuated)"
        columns[heading] = [*own["green_s"], own["cycle_s"].iloc[0], own["offset_s"].iloc[0]]
    return pd.DataFrame(columns).map(lambda cell: f"{cell:g}" if isinstance(cell, float) else cell)


def _sheets(timing: pd.DataFrame, places: Places) -> Iterator[Section]:
    text = (
        "An offset is when the first green starts, on the simulation's clock and modulo the cycle. "
        "The order, and the yellows and clearances of each change, are today's. timing.csv has "
        "each stage's letters."
    )
    sheets = {str(name): _sheet(own) for name, own in timing.groupby("name", sort=False)}
    if len(sheets) > _MOST_SHEETS:
        table = pd.concat(sheets, names=["Signal"]).reset_index(level=0).fillna("")
        yield Section("Timing sheets", text, table=table)
        return
    for number, (name, sheet) in enumerate(sheets.items()):
        yield Section(f"Timing of {places.title(name)}", text * (number == 0), table=sheet)


def _bands(
    result: ResultTables, timing: pd.DataFrame, plan: str, places: Places
) -> Iterator[Section]:
    plotted = select(
        result.plotted,
        {"seed": result.runs["seed"].min(), DEMAND: result.manifest["todays_demand"]},
    )
    run_of = dict(zip(plotted["method"].map(plan_of), plotted["run"], strict=True))
    if not run_of.keys() >= {TODAY, plan}:
        return
    names = result.junctions(run_of[TODAY])["name"].map(places.title).to_dict()
    cycle_s = select(timing, {"plan": [TODAY, plan]})["cycle_s"].max()
    if figure := band_figure(result, {k: run_of[k] for k in (TODAY, plan)}, cycle_s, names):
        text = (
            "The busiest route in one seed, with its vehicles and the signals that they meet going "
            "up. Within a dark band, a driver who is not held up has green at every signal, and "
            "the title has its share of the time. A light band reaches the next signal only. The "
            "search minimises everyone's delay, and may give a band up for that."
        )
        yield Section("Green bands", text, figure)


def sections(result: ResultTables) -> Iterator[Section]:
    """The analysis of `sumo-mixed retime`."""
    advice, timing = Recommendation(result), result.table("timing.csv")
    places = Places(Comparison(result))
    yield _plans(result, advice, timing)
    yield _front(result)
    yield from _bands(result, timing, "fastest" if advice.plan == TODAY else advice.plan, places)
    yield from _sheets(timing, places)
