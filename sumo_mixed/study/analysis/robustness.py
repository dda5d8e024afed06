"""Says whether a finding holds under each population of human drivers that was run."""

import itertools
import math
from collections import defaultdict

import pandas as pd

from sumo_mixed.study.analysis.comparison import Comparison, in_words
from sumo_mixed.study.analysis.finding import standings_of
from sumo_mixed.study.analysis.pairing import Difference
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.standings import Standings, words_and_unit
from sumo_mixed.study.analysis.wording import listed, with_interval
from sumo_mixed.study.experiment.axes import HUMANS

_MOST_RANGES, _MOST_REVERSALS = 5, 3


class _Population:
    """The rivals under one population, by name."""

    def __init__(self, standings: Standings) -> None:
        self.standings, name = standings, standings.comparison.name
        self.rows = {name(row): row for row in standings.order}
        self.base = None if standings.base is None else name(standings.base)

    def between(self, name: str, other: str | None) -> Difference | None:
        if name not in self.rows or other not in self.rows:
            return None
        return self.standings.between(self.rows[name], self.rows[other])

    def beats(self, name: str, other: str) -> bool:
        gap = self.between(name, other)
        return bool(gap and gap.is_clear and (gap.mean < 0) == (self.standings.best == "lowest"))

    def place(self, name: str) -> str:
        others = [each for each in self.rows if each != name]
        if name not in self.rows:
            return "has no finished run"
        if ahead := [each for each in others if self.beats(each, name)]:
            return f"is behind {listed(ahead)}"
        if tied := [k for k in others if (gap := self.between(name, k)) and gap.is_tie]:
            return f"is tied with {listed(tied)}"
        is_clear = all(self.beats(name, each) for each in others)
        return "is ahead" if is_clear else "cannot be ranked, for want of seeds,"


class Robustness:
    """Empty unless the humans were swept, and there are rivals under the first of them."""

    def __init__(self, result: ResultTables) -> None:
        self._under: dict[str, _Population] = {}
        if len(result.by_humans) < 2 or HUMANS not in (whole := Comparison(result)).conditions:
            return
        if (first := standings_of(whole)) is None or len(first.order) < 2:
            return
        self.metric, self._first = first.metric, _Population(first)
        for name in result.by_humans:
            standings = Standings(Comparison(result, {HUMANS: name}), first.metric)
            self._under[name] = _Population(standings)

    def __bool__(self) -> bool:
        return bool(self._under)

    def _changes(self, rival: str) -> dict[str, Difference]:
        gaps = {name: own.between(rival, self._first.base) for name, own in self._under.items()}
        return {name: gap for name, gap in gaps.items() if gap and gap.seeds}

    def _range(self, rival: str) -> str:
        changes = self._changes(rival)
        percents = {
            k: gap.percent[0] for k, gap in changes.items() if not math.isnan(gap.percent[0])
        }
        if not percents:
            return ""
        low, high = (end(percents, key=percents.__getitem__) for end in (min, max))
        text = f"{percents[low]:+.1f}% ({low}) to {percents[high]:+.1f}% ({high}) for {rival}"
        ties = [name for name, gap in changes.items() if gap.is_tie]
        return text + (f", which is a tie under {listed(ties)}" if ties else "")

    def _order(self) -> str:
        reversals, counts = [], []
        for one, other in itertools.combinations(self._first.rows, 2):
            wins, losses = (
                [name for name, own in self._under.items() if own.beats(*pair)]
                for pair in ((one, other), (other, one))
            )
            counts += [len(wins + losses)] * bool(wins or losses)
            if wins and losses:
                reversals.append(
                    f"{one} beats {other} under {listed(wins)}, but loses under {listed(losses)}"
                )
        if reversals:
            more = len(reversals) - _MOST_REVERSALS
            rest = [f"{more} more pairs change places"] * (more > 0)
            return f"The order does not hold: {'; '.join(reversals[:_MOST_REVERSALS] + rest)}."
        if not counts:
            return "No difference is clear under any of them, so there is no order to test."
        if unsure := sum(count < len(self._under) for count in counts):
            return (
                f"The order holds in part: no two clearly change places, but {unsure} of the "
                f"{len(counts)} clear differences {'is' if unsure == 1 else 'are'} not clear under "
                "every population."
            )
        return "The order holds: what is clearly better under one population is so under all."

    def sentences(self) -> list[str]:
        """The leader's place under each population, each change's range, and the order."""
        if not self:
            return []
        leader, base, count = next(iter(self._first.rows)), self._first.base, len(self._under)
        places = defaultdict(list)
        for name, own in self._under.items():
            places[own.place(leader)].append(name)
        clauses = [
            f"{place} under {listed(names) if len(names) < count else 'all of them'}"
            for place, names in places.items()
        ]
        words, comparison = words_and_unit(self.metric)[0], self._first.standings.comparison
        row = comparison.result.summary.loc[self._first.rows[leader]]
        where = in_words(row, [key for key in comparison.conditions if key != HUMANS])
        text = [
            f"This was run under {count} populations of human drivers"
            f"{f', and is judged here at: {where}' * bool(where)}. In {words}, {leader} "
            f"{listed(clauses, ', and ')}.",
            self._order(),
        ]
        rivals = [name for name in self._first.rows if name != base][:_MOST_RANGES]
        if ranges := list(filter(None, map(self._range, rivals))):
            text.append(
                f"Against {base}, the change in {words} runs from {'; from '.join(ranges)}."
            )
        return text

    def table(self) -> pd.DataFrame:
        """A row for each rival, with its change from the baseline under each population."""
        rows = {}
        for rival in self._first.rows:
            changes = self._changes(rival) if rival != self._first.base else {}
            rows[rival] = {
                name: changes[name].text()
                if name in changes
                else own.standings.value_text(own.standings.mean(own.rows[rival]))
                for name, own in self._under.items()
                if rival in own.rows
            }
        return pd.DataFrame(rows).T.fillna("").rename_axis("Rival").reset_index()


def claims_by_humans(result: ResultTables) -> pd.DataFrame:
    """The paper's main claims, with our figure and its verdict under each population."""
    cells: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for name, part in result.by_humans.items():
        claims = part.claims
        for each in claims[claims["main"].astype(bool)].itertuples():
            figure = with_interval(each.ours, each.ci95, each.unit == "%")
            cells[each.claim, each.where][name] = f"{figure}, {each.verdict}"
    rows = [{"Claim": claim, "Where": where, **own} for (claim, where), own in cells.items()]
    return pd.DataFrame(rows).fillna("")
