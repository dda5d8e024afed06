"""Which of a retiming's plans to install, judged on the seeds that its search never saw."""

from sumo_mixed.study.analysis.pairing import Difference, Pairing
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.experiment.axes import DEMAND

TODAY, DELAY, FUEL = "today", "delay_s", "charged_fuel_g_per_km"
_INCIDENTS = ["collisions", "red_light_runs", "teleports"]
_PREFERENCE = ("fastest", "knee", "thriftiest", "webster", "green-wave")
"""Fixed beforehand: to take the best in the final runs would be to fit those seeds too."""


def plan_of(method: str) -> str:
    """A retiming's method, without its driver."""
    return method.rpartition("+")[2]


class Recommendation:
    """A plan must be clearly better in delay or fuel, and clearly worse in nothing."""

    def __init__(self, result: ResultTables) -> None:
        runs, self._retiming = result.runs, result.manifest["retiming"]
        self._runs = runs.assign(
            plan=runs["method"].map(plan_of), incidents=runs[_INCIDENTS].sum(axis=1, min_count=1)
        )
        self._pairing, self._stated = Pairing(result.level), self._retiming["demand"]
        self.demands: list[float] = sorted(set(runs[DEMAND]))
        self.plans = [plan for plan in _PREFERENCE if plan in set(self._runs["plan"])]
        self.plan = next((plan for plan in self.plans if not self.objection(plan)), TODAY)

    def change(self, plan: str, metric: str, demand: float | None = None) -> Difference:
        """From today's plan, by default at the demand that the plans are made for."""
        runs = select(self._runs, {DEMAND: demand or self._stated}).set_index("seed")
        ours, todays = (
            runs[metric][runs["plan"] == k].astype(float).dropna() for k in (plan, TODAY)
        )
        return self._pairing.difference(ours, todays)

    def demand_text(self, demand: float) -> str:
        """Such as "10% more demand"."""
        change = demand / self._stated - 1
        return f"{abs(change):.0%} {'more' if change > 0 else 'less'} demand"

    def objection(self, plan: str) -> str:
        """Why not to install it; empty if there is no reason."""
        if (select(self._runs, {"plan": plan})["status"] != "ok").any():
            return "some of its runs failed"
        for demand in sorted(self.demands, key=lambda each: each != self._stated):
            where = f" at {self.demand_text(demand)}" * (demand != self._stated)
            for metric, words in ((DELAY, "delay"), (FUEL, "fuel"), ("incidents", "incidents")):
                if (change := self.change(plan, metric, demand)).is_clear and change.mean > 0:
                    return f"more {words}{where}"
        if any(self.change(plan, metric).is_clear for metric in (DELAY, FUEL)):
            return ""
        return "a tie" if self.change(plan, DELAY).seeds > 1 else "one seed cannot tell"

    def _figures(self, plan: str) -> str:
        delay, fuel = self.change(plan, DELAY), self.change(plan, FUEL)
        if not delay.seeds:
            return "no finished run to compare"
        text = f"delay {delay.base + delay.mean:.1f} s against {delay.base:.1f} s ({delay.text()})"
        return text + f", fuel {fuel.text()}" * bool(fuel.seeds)

    def sentences(self) -> list[str]:
        """The advice, and then any signal that no plan covers."""
        plan, first = self.plan, self.plans[0]
        seeds = self._runs["seed"].nunique()
        unseen = f"{seeds} seed{'s' * (seeds > 1)} that the search never saw"
        if plan == TODAY:
            text = (
                f"Keep today's plan: none beats it on {unseen}. The fastest had "
                f"{self._figures(first)}; {self.objection(first)}."
            )
        else:
            others = " and ".join(
                f"{self.change(plan, DELAY, demand).text()} at {self.demand_text(demand)}"
                for demand in self.demands
                if demand != self._stated
            )
            text = (
                f"Recommended: plans/{plan}.add.xml. Against today's plan, on {unseen}: "
                f"{self._figures(plan)}. Delay changes by {others}."
            )
            if (wait := self.change(plan, "longest_wait_s")).is_clear and wait.mean > 0:
                text += f" Its price: the longest wait changes by {wait.text()}."
            text += f" Not the fastest: {self.objection(first)}." * (plan != first)
        by_reason: dict[str, list[str]] = {}
        for name, reason in self._retiming["left_alone"].items():
            by_reason.setdefault(reason, []).append(name)
        return [text, *(f"Left alone: {', '.join(v)} ({k})." for k, v in by_reason.items())]


def sentences(result: ResultTables) -> list[str]:
    """A retiming's `advice`."""
    return Recommendation(result).sentences()
