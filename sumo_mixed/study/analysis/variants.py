"""What changed from the first scenario to each variant, and where the traffic went."""

from collections.abc import Iterator

import pandas as pd

from sumo_mixed.columns import LINKS, TRIPS
from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.simulation.measures.trips import Fate
from sumo_mixed.study.analysis.comparison import Comparison, in_words
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.wording import listed, share_text
from sumo_mixed.study.experiment.axes import SCENARIO

_MOST_VARIANTS, _MOST_ROADS = 6, 3
_LEAST_VEHICLES, _LEAST_SHARE = 5, 0.05
"""A smaller change on a road is not worth naming."""


def variant_rows(comparison: Comparison) -> dict[str, int]:
    """Each scenario's row under one method, the baseline's first. Empty unless they compete."""
    if SCENARIO not in comparison.competing:
        return {}
    summary, base = comparison.result.summary, comparison.rivals[0]
    alike = select(summary, summary.loc[base, comparison.identity].drop(SCENARIO).to_dict())
    rows = [row for row in dict.fromkeys([base, *alike.index]) if len(comparison.runs_of(row))]
    return {summary.at[row, SCENARIO]: row for row in rows[:_MOST_VARIANTS]} if base in rows else {}


class _Variant:
    def __init__(self, comparison: Comparison, places: Places, base: int, row: int) -> None:
        self._comparison, self._places, self._rows = comparison, places, (base, row)
        self._names = [comparison.result.summary.at[each, SCENARIO] for each in self._rows]
        trips = places.stacked(TRIPS.file, self._rows)
        self._trips = trips[trips["counted"].astype(bool)] if len(trips) else trips

    def delay(self) -> Iterator[str]:
        comparison, (base, row) = self._comparison, self._rows
        change = comparison.pairing.difference(
            *(comparison.figures(k, "delay_s") for k in (row, base))
        )
        if change.seeds and (len(comparison.rivals) > 2):
            method = in_words(comparison.result.summary.loc[row], ["method"])
            yield (
                f"Under {method}, {self._names[1]} had a delay of {change.base + change.mean:.1f} "
                f"s against {change.base:.1f} s for {self._names[0]} ({change.text()})."
            )

    def stranded(self) -> Iterator[str]:
        if len(self._trips) == 0:
            return
        own = self._trips[self._trips["row"] == self._rows[1]]
        if (is_stranded := own["fate"] == Fate.NO_ROUTE).any():
            rest_s = own["delay_s"][~is_stranded].mean()
            yield (
                f"With {self._names[1]}, {is_stranded.sum() / own['seed'].nunique():.0f} trips a "
                f"run ({share_text(is_stranded.mean())}) had no route left, and each is charged "
                "until the run ends."
                + f" The others' delay was {rest_s:.1f} s."
                * (not is_stranded.all())
            )

    def _moves(self, links: pd.DataFrame, place: int) -> list[str]:
        """The roads of one of the two on which it has more traffic than the other."""
        ours, theirs = (
            links[links["row"] == row]
            .pivot(index="seed", columns="edge", values="vehicles")
            .fillna(0)
            for row in (self._rows[place], self._rows[1 - place])
        )
        run = self._comparison.runs_of(self._rows[place])["run"].iloc[0]
        lanes = self._comparison.result.geometry(run).get("lanes", [])
        streets = {road_of(lane["name"]): lane["street"] for lane in lanes}
        same = self._places.counterparts.edges(self._names[place], self._names[1 - place])
        theirs = theirs.reindex(columns=[same.get(edge, "") for edge in ours], fill_value=0.0)
        more = ours.mean() - theirs.mean().to_numpy()
        found: dict[str, str] = {}
        for edge in more[more >= _LEAST_VEHICLES].sort_values(ascending=False, kind="stable").index:
            other = theirs.iloc[:, ours.columns.get_loc(edge)]
            change = self._comparison.pairing.difference(ours[edge], other)
            if not change.is_tie and change.mean >= _LEAST_SHARE * change.base:
                street, ends = streets.get(edge), (change.base, change.base + change.mean)
                road = f"{street}, edge {edge}" if street else f"edge {edge}"
                found.setdefault(
                    street or edge, f"{road} ({ends[1 - place]:.0f} to {ends[place]:.0f})"
                )
        return list(found.values())[:_MOST_ROADS]

    def traffic(self, is_named: bool) -> Iterator[str]:
        if (links := self._places.stacked(LINKS.file, self._rows))["row"].nunique() < 2:
            return
        both = zip(("fell", "rose"), (self._moves(links, place) for place in (0, 1)), strict=True)
        clauses = [f"{verb} most on {listed(roads)}" for verb, roads in both if roads]
        text = f"traffic, in vehicles a run, {'. It '.join(clauses)}"
        text = text if clauses else "the traffic kept to its roads"
        yield f"There, {text}." if is_named else f"With {self._names[1]}, {text}."

    def other_demand(self) -> Iterator[str]:
        if len(self._trips) == 0:
            return
        trips = self._trips[~self._trips["added"].astype(bool)]
        seeds = set.intersection(*(set(self._comparison.runs_of(k)["seed"]) for k in self._rows))
        first, own = (
            sorted(zip(rows["seed"], rows["due_s"].round(1), strict=True))
            for rows in (select(trips, {"row": row, "seed": list(seeds)}) for row in self._rows)
        )
        if len(first) != len(own):
            yield (
                f"Warning: the variants differ in demand. {self._names[1]} has "
                f"{len(own) / len(seeds):.0f} vehicles a run and {self._names[0]} has "
                f"{len(first) / len(seeds):.0f}, so a change is not that of the roads alone."
            )
        elif sum(abs(a[1] - b[1]) > 1 for a, b in zip(first, own, strict=True)) > len(own) / 100:
            yield (
                f"Warning: the variants differ in demand. {self._names[1]} has as many vehicles as "
                f"{self._names[0]}, but at other times, so a change is not that of the roads alone."
            )


def variant_lines(comparison: Comparison, places: Places, told: int | None = None) -> list[str]:
    """A few sentences for each variant. The delay of the row `told` is not repeated."""
    rows, lines = list(variant_rows(comparison).values()), list[str]()
    for row in rows[1:]:
        own = _Variant(comparison, places, rows[0], row)
        opening = [*(own.delay() if row != told else ()), *own.stranded()]
        lines += [" ".join([*opening, *own.traffic(bool(opening))]), *own.other_demand()]
    return [line for line in lines if line]
