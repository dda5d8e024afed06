"""Which of a retiming's plans to install, judged on the seeds that its search never saw."""

import functools
from collections.abc import Iterator

import pandas as pd

from sumo_mixed.columns import MOVEMENTS
from sumo_mixed.study.analysis.pairing import Difference, Pairing
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.waits import (
    LONGEST_WAIT,
    PEDESTRIAN_DELAY,
    SETTING_OF,
    limit_s,
    starved_groups,
)
from sumo_mixed.study.analysis.wording import listed
from sumo_mixed.study.experiment.axes import DEMAND

TODAY, SHARED, DELAY, FUEL = "today", "shared", "delay_s", "charged_fuel_g_per_km"
AS_LISTED = "as-listed.csv"
_INCIDENTS = ["collisions", "red_light_runs", "signal_violations", "teleports"]
_PREFERENCE = ("fastest", "knee", "thriftiest", "webster", "green-wave")
"""Fixed beforehand: to take the best in the final runs would be to fit those seeds too."""
_STARTS = {"webster": "Webster's splits under a green wave", "green-wave": "a plain green wave"}
_WAITS = {LONGEST_WAIT: "the longest wait", PEDESTRIAN_DELAY: "the pedestrians' delay"}


def plan_of(method: str) -> str:
    """A retiming's method, without its driver."""
    return method.rpartition("+")[2]


def _by_seed(runs: pd.DataFrame, plan: str, metric: str) -> pd.Series:
    own = runs[runs["method"].map(plan_of) == plan]
    return own.set_index("seed")[metric].astype(float).dropna()


class Recommendation:
    """A plan must be clearly better in delay or fuel, and clearly worse in nothing."""

    def __init__(self, result: ResultTables) -> None:
        self._result, runs, self._retiming = result, result.runs, result.manifest["retiming"]
        self._runs = runs.assign(
            plan=runs["method"].map(plan_of), incidents=runs[_INCIDENTS].sum(axis=1, min_count=1)
        )
        self._pairing, self._stated = Pairing(result.level), self._retiming["demand"]
        self._lane_groups = functools.cache(self._read_lane_groups)
        self.demands: list[float] = sorted(set(runs[DEMAND]))
        self.plans = [plan for plan in _PREFERENCE if plan in set(self._runs["plan"])]
        self.plan = next((plan for plan in self.plans if not self.objection(plan)), TODAY)

    def figures(self, plan: str, metric: str, demand: float | None = None) -> pd.Series:
        """By seed, and by default at the demand that the plans are made for."""
        return _by_seed(select(self._runs, {DEMAND: demand or self._stated}), plan, metric)

    def change(
        self, plan: str, metric: str, demand: float | None = None, base: str = TODAY
    ) -> Difference:
        """From today's plan, or from another."""
        return self._pairing.difference(*(self.figures(k, metric, demand) for k in (plan, base)))

    def change_as_listed(self, plan: str) -> Difference | None:
        """In delay, on the scenario's own departures; None unless those were shifted."""
        if not self._retiming.get("shift_s"):
            return None
        runs = self._result.table(AS_LISTED)
        return self._pairing.difference(*(_by_seed(runs, k, DELAY) for k in (plan, TODAY)))

    def _over_limits(self, plan: str) -> Iterator[tuple[str, bool]]:
        """In words, and whether it is the plan's fault. An older folder has no limits."""
        for metric, setting in (each for each in SETTING_OF.items() if each[1] in self._retiming):
            change, given_s = self.change(plan, metric), self._retiming[setting]
            mean_s, most_s = change.base + change.mean, limit_s(metric, change.base, given_s)
            if mean_s > most_s:
                words = f"{_WAITS[metric]} is {mean_s:.0f} s, and {setting} allows {most_s:.0f} s"
                yield words, change.mean > 0 and bool(given_s or not change.is_tie)

    def _read_lane_groups(self, plan: str) -> pd.DataFrame:
        runs = select(self._runs, {DEMAND: self._stated, "plan": plan, "status": "ok"})
        table, owners = self._result.stacked(MOVEMENTS.file, runs["run"].tolist())
        return table.assign(seed=runs["seed"].to_numpy()[owners])

    def _starved(self, plan: str) -> Iterator[str]:
        if len(own := self._lane_groups(plan)) and len(todays := self._lane_groups(TODAY)):
            given_s = self._retiming.get(SETTING_OF[LONGEST_WAIT])
            yield from starved_groups(own, todays, self._pairing, given_s)

    def _drawbacks(self, plan: str) -> Iterator[str]:
        for demand in sorted(self.demands, key=lambda each: each != self._stated):
            where = f" at {self.demand_text(demand)}" * (demand != self._stated)
            for metric, words in ((DELAY, "delay"), (FUEL, "fuel"), ("incidents", "incidents")):
                if (change := self.change(plan, metric, demand)).is_clear and change.mean > 0:
                    yield f"more {words}{where}"
        yield from (words for words, is_own in self._over_limits(plan) if is_own)
        yield from self._starved(plan)

    def demand_text(self, demand: float) -> str:
        """Such as "10% more demand"."""
        change = demand / self._stated - 1
        return f"{abs(change):.0%} {'more' if change > 0 else 'less'} demand"

    def objection(self, plan: str) -> str:
        """Why not to install it; empty if there is no reason."""
        if (select(self._runs, {"plan": plan})["status"] != "ok").any():
            return "some of its runs failed"
        if reason := next(self._drawbacks(plan), ""):
            return reason
        if any(self.change(plan, metric).is_clear for metric in (DELAY, FUEL)):
            is_tested = set(select(self._runs, {"plan": plan})[DEMAND]) == set(self.demands)
            return "" if is_tested else "better, but not run at other demands"
        return "a tie" if self.change(plan, DELAY).seeds > 1 else "one seed cannot tell"

    def _figures(self, plan: str) -> str:
        delay, fuel = self.change(plan, DELAY), self.change(plan, FUEL)
        if not delay.seeds:
            return "no finished run to compare"
        text = f"delay {delay.base + delay.mean:.1f} s against {delay.base:.1f} s ({delay.text()})"
        return text + f", fuel {fuel.text()}" * bool(fuel.seeds)

    def _margins(self, plan: str) -> str:
        """At the other demands, and over the plan that needs no search."""
        others = " and ".join(
            f"{self.change(plan, DELAY, demand).text()} at {self.demand_text(demand)}"
            for demand in self.demands
            if demand != self._stated
        )
        text, start = f"Its delay changes by {others}.", self.plans[-1]
        if plan != start and (lead := self.change(plan, DELAY, base=start)).seeds:
            figure = lead.text().removesuffix(", a tie") + ", a tie" * lead.is_tie
            text += f" Against {_STARTS[start]} it changes by {figure}."
        return text

    def _for_keeping(self, unseen: str) -> list[str]:
        first = self.plans[0]
        figures, objection = self._figures(first), self.objection(first)
        if (gain := self.change(first, DELAY)).is_clear and gain.mean < 0:
            return [
                f"Keep today's plan, as the fastest has a price. On {unseen}, it had {figures}.",
                f"Its price: {'; '.join(self._drawbacks(first)) or objection}.",
                self._margins(first),
            ]
        return [
            f"Keep today's plan: none beats it on {unseen}. The fastest had {figures}; {objection}."
        ]

    def _for_installing(self, plan: str, unseen: str) -> list[str]:
        folder, first = self._retiming.get("folder", "plans"), self.plans[0]
        text = f"Recommended: {folder}/{plan}.add.xml"
        text += f", and for Synchro {folder}/{plan}.utdf.csv" * bool(self._retiming.get("has_utdf"))
        headline = f"{text}. Against today's plan, on {unseen}: {self._figures(plan)}."
        text = self._margins(plan)
        for metric, words in _WAITS.items():
            if (wait := self.change(plan, metric)).is_clear and wait.mean > 0:
                new_s = wait.base + wait.mean
                text += f" Its price: {words} goes from {wait.base:.0f} to {new_s:.0f} s."
        text += "".join(f" Note that {words}." for words, _ in self._over_limits(plan))
        return [headline, text + f" Not the fastest: {self.objection(first)}." * (plan != first)]

    def sentences(self) -> list[str]:
        """The advice, and then any signal that no plan covers."""
        plan, first = self.plan, self.plans[0]
        seeds = self._runs["seed"].nunique()
        unseen = f"{seeds} seed{'s' * (seeds > 1)} that the search never saw"
        lines = self._for_keeping(unseen) if plan == TODAY else self._for_installing(plan, unseen)
        if (own := self.change_as_listed(first if plan == TODAY else plan)) and own.seeds:
            lines.append(
                "The scenario has a fixed list of departures, which was shifted for each seed. On "
                f"the list as it is, delay is {own.base + own.mean:.1f} s against {own.base:.1f} s "
                f"({own.text()})."
            )
        if others := self._retiming.get("not_in_utdf"):
            lines.append(
                f"The UTDF files keep today's timing at {listed(others)}, as the scenario's "
                "programs there are simplified or edited. Enter those from their sheets."
            )
        by_reason: dict[str, list[str]] = {}
        for name, reason in self._retiming["left_alone"].items():
            by_reason.setdefault(reason, []).append(name)
        return [*lines, *(f"Left alone: {', '.join(v)} ({k})." for k, v in by_reason.items())]


def _cost_of_sharing(advice: dict[str, Recommendation], level: float) -> str:
    """Against the plan that is recommended for each period."""
    if not all(len(each.figures(SHARED, DELAY)) for each in advice.values()):
        return "No one plan was tried for all periods, as their signals differ or its runs failed."

    def totals_s(plans: list[str]) -> pd.Series:
        both = zip(advice.values(), plans, strict=True)
        parts = [each.figures(plan, DELAY) * each.figures(plan, "vehicles") for each, plan in both]
        return pd.concat(parts, axis=1).dropna().sum(axis=1)

    shared, pairing = totals_s([SHARED] * len(advice)), Pairing(level)
    cost = pairing.difference(shared, totals_s([each.plan for each in advice.values()]))
    gain = pairing.difference(shared, totals_s([TODAY] * len(advice)))
    own = (f"{k.change(SHARED, DELAY, base=k.plan).text()} in {name}" for name, k in advice.items())
    return (
        f"One plan for all periods, called {SHARED}, changes the total delay by {cost.text()} from "
        f"a plan for each ({listed(own)}), and by {gain.text()} from today's plans."
    )


def sentences(result: ResultTables) -> list[str]:
    """A retiming's `advice`."""
    if not (advice := {name: Recommendation(part) for name, part in result.by_scenario.items()}):
        return Recommendation(result).sentences()
    lines = [f"For {name}: {line}" for name, each in advice.items() for line in each.sentences()]
    return [*lines, _cost_of_sharing(advice, result.level)]
