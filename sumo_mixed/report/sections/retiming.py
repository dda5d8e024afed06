"""The sections of a retiming's report: its plans, front, timing sheets and green bands."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from sumo_mixed.report.figures.green_bands import band_figure
from sumo_mixed.report.section import Section
from sumo_mixed.report.sections.timing_sheets import sheets
from sumo_mixed.report.style import PALETTE, label, panels, shared_legend
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.recommendation import (
    DELAY,
    FUEL,
    SHARED,
    TODAY,
    Recommendation,
    plan_of,
)
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.waits import LONGEST_WAIT
from sumo_mixed.study.experiment.axes import DEMAND


def _plans(result: ResultTables, advice: Recommendation, timing: pd.DataFrame) -> Section:
    retiming, rows = result.manifest["retiming"], []
    for plan in advice.plans:
        own = select(timing, {"plan": plan}).dropna(subset="offset_s")  # or it runs free
        cycles_s = sorted(set(own["cycle_s"]), reverse=True)
        row = {"Plan": plan, "Cycle (s)": ", ".join(f"{each:g}" for each in cycles_s)}
        changes = {"Delay": advice.change(plan, DELAY), "Fuel": advice.change(plan, FUEL)}
        for demand in advice.demands:
            if demand != retiming["demand"]:
                changes[f"Delay, {advice.demand_text(demand)}"] = advice.change(plan, DELAY, demand)
        if as_listed := advice.change_as_listed(plan):
            changes["Delay, as listed"] = as_listed
        changes["Longest wait"] = advice.change(plan, LONGEST_WAIT)
        row |= {name: change.text() if change.seeds else "" for name, change in changes.items()}
        rows.append(row | {"Against today": advice.objection(plan) or "better"})
    text = (
        f"The search made {retiming['runs']} runs of SUMO, varying: {', '.join(retiming['vary'])}. "
        "These are changes from today's plan on other seeds, ± their 95% intervals. Fuel is "
        "charged for the wait to enter too. A plan is better if it is clearly lower in delay or "
        "fuel, at no demand clearly higher in either or in incidents, and within the limits on "
        "the longest wait and the pedestrians' delay, with no lane group starved. "
        f"{advice.plans[-1]} is where the search began. Load a plan after the scenario's own "
        "additional files."
    )
    if low_and_high_s := "cycle" in retiming["vary"] and retiming.get("cycles_s"):
        text += " The cycle could be from {} to {} s.".format(*low_and_high_s)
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
    signals = result.junctions(run_of[TODAY])["name"]
    corridor = [
        signals.tolist().index(k) for k in result.manifest["retiming"].get("corridor") or ()
    ]
    cycle_s = select(timing, {"plan": [TODAY, plan]})["cycle_s"].max()
    runs = {name: run_of[name] for name in (TODAY, plan)}
    if figure := band_figure(result, runs, cycle_s, signals.map(places.title).to_dict(), corridor):
        text = (
            f"{'The corridor' if corridor else 'The busiest route'} in one seed, with a row for "
            "each direction. Within a dark band, a driver who is not held up has green at every "
            "signal, and the title has its share of the time. A light band reaches the next "
            "signal only. The search minimises everyone's delay, and may give a band up for that."
        )
        yield Section("Green bands", text, figure)
    elif corridor:
        yield Section(
            "Green bands", "No vehicle drives from each of the corridor's signals to the next."
        )


def _of_scenario(result: ResultTables, name: str, has_shared: bool) -> Iterator[Section]:
    advice, timing = Recommendation(result), result.table("timing.csv")
    places, ending = Places(Comparison(result)), f", {name}" * bool(name)
    plan = "fastest" if advice.plan == TODAY else advice.plan
    for each in (
        _plans(result, advice, timing),
        _front(result),
        *_bands(result, timing, plan, places),
    ):
        yield replace(each, title=each.title + ending)
    yield from sheets(timing, plan, places, ending)
    if has_shared and "phase" in timing:
        yield from sheets(timing.dropna(subset="phase"), SHARED, places, ", for all periods")


def sections(result: ResultTables) -> Iterator[Section]:
    """The analysis of `sumo-mixed retime`. Each period's table of plans comes first."""
    parts, has_shared = result.by_scenario or {"": result}, SHARED in map(plan_of, result.methods)
    last = list(parts)[-1]
    each = [list(_of_scenario(own, k, has_shared and k == last)) for k, own in parts.items()]
    yield from (*(own[0] for own in each), *(section for own in each for section in own[1:]))
