"""Means over seeds for each lane group, approach, signal and edge, and the change in delay."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.columns import APPROACHES, JUNCTIONS, LINKS, MOVEMENTS
from sumo_mixed.simulation.measures.service import level_of_service
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.counterparts import Counterparts
from sumo_mixed.study.analysis.pairing import Difference
from sumo_mixed.study.analysis.statistics import mean_and_half_width
from sumo_mixed.study.experiment.axes import SCENARIO
from sumo_mixed.study.store.formats import has_control_delay, with_columns

QUEUE_MARK = "A queue with a + reached the network's edge in some seed, so the real one is longer."
_APPROACH_MEANS = (
    "flow_veh_h", "demand_veh_h", "capacity_veh_h", "volume_to_capacity", "queue_95_m",
    "queue_95_veh", "time_loss_s", "queue_reaches_edge",
)  # fmt: skip
_GROUP_MEANS = (
    "flow_veh_h", "demand_veh_h", "saturation_flow_veh_h", "green_share", "capacity_veh_h",
    "volume_to_capacity", "is_critical", "queue_95_m", "queue_reaches_edge", "storage_m",
    "arrivals_on_green",
)  # fmt: skip
_OVER_SEEDS = {"f": "mean", "b": "any"}
"""By a column's kind."""
_CHANGES = ["seeds", "delay_s", "delay_ci95_s", "delay_change_s", "delay_change_ci95_s"]


def change_in_delay(row: Any) -> Difference:
    """Of a row of one of these tables. Of the seeds it tells only whether there is an interval."""
    mean_s, half_s = float(row.delay_change_s), float(row.delay_change_ci95_s)
    return Difference(mean_s, half_s, np.nan, 1 if np.isnan(half_s) else 2)


def change_cell(figures: Mapping[str, Any]) -> str:
    """That change for a table; empty where there is none."""
    if not figures or np.isnan((change := change_in_delay(pd.Series(figures))).mean):
        return ""
    return change.text("s").removesuffix(" s") + " (tie)" * change.is_tie


def _graded(table: pd.DataFrame, by_load: bool = False) -> pd.DataFrame:
    ratios = table["volume_to_capacity"] if by_load else np.zeros(len(table))
    letters = map(level_of_service, table["delay_s"], ratios)
    return table.assign(level_of_service=pd.array(list(letters), dtype="str"))


class Places:
    """Each table has a `row` of the summary, and is empty where the runs measured nothing.

    A variant's signals have the first scenario's names, and its edges have that one's as `key`.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._result = comparison, comparison.result
        self.has_control_delay = has_control_delay(comparison.result.manifest)
        self.counterparts = Counterparts(comparison.result)

    def stacked(self, name: str, rows: Collection[int] | None = None) -> pd.DataFrame:
        """A file of the finished runs, with each one's `row` and `seed`."""
        runs = self._comparison.runs
        runs = runs if rows is None else runs[runs["row"].isin(rows)]
        table, owners = self._result.stacked(name, runs["run"].tolist())
        keys = ["row", "seed", *[SCENARIO] * (SCENARIO in runs)]
        return self.counterparts.renamed(
            table.assign(**{k: runs[k].to_numpy()[owners] for k in keys})
        )

    def _keyed(self, table: pd.DataFrame, edge: str) -> pd.DataFrame:
        return table.assign(key=self.counterparts.first_edges(table, edge)) if len(table) else table

    def _means(self, table: pd.DataFrame, place: str, others: Sequence[str]) -> pd.DataFrame:
        if table.empty:
            return pd.DataFrame(columns=["row", place, *others, *_CHANGES])
        base = self._comparison.references[table["row"]]
        table = table.assign(base=np.where(base == table["row"], -1, base))
        on = ["base", "seed", "key" if "key" in table else place]
        theirs = table[["row", *on[1:], "delay_s"]].set_axis([*on, "base_s"], axis=1)
        table = table.merge(theirs.drop_duplicates(on), on=on, how="left")
        table["change_s"] = table["delay_s"] - table["base_s"]
        groups, level = table.groupby(["row", place], sort=False), self._result.level
        columns = {
            name: groups[name].agg(_OVER_SEEDS.get(table[name].dtype.kind, "first"))
            for name in others
        }
        delays, changes = (mean_and_half_width(groups[k], level) for k in ("delay_s", "change_s"))
        figures = groups.size(), *delays, *changes
        return pd.DataFrame(columns | dict(zip(_CHANGES, figures, strict=True))).reset_index()

    @cached_property
    def approaches(self) -> pd.DataFrame:
        """For every row. The level of service is that of the mean delay."""
        table = with_columns(self.stacked(APPROACHES.file), _APPROACH_MEANS)
        others = ["junction", "name", "street", *_APPROACH_MEANS, "key"]
        return _graded(self._means(self._keyed(table, "approach"), "approach", others))

    @cached_property
    def movements(self) -> pd.DataFrame:
        """The lane groups of every row. `road` is the `key` of each one's approach."""
        table = self._keyed(self.stacked(MOVEMENTS.file), "approach")
        if len(table):
            turns = " " + table["lane_group"].str.extract("([LTRU]+)$")[0]
            table = table.assign(group=table["approach"] + turns, road=table["key"])
            table = table.assign(key=table["key"] + turns).astype({"is_critical": float})
        names = ["junction", "name", "approach", "street", "direction", "lane_group", "lanes"]
        means = self._means(table, "group", [*names, *_GROUP_MEANS, "key", "road"])
        return _graded(means.assign(is_critical=means["is_critical"] >= 0.5), by_load=True)

    def signals(self, rows: Collection[int]) -> pd.DataFrame:
        """Delay is the approaches' mean, or the zone's in a folder that measured no approach."""
        table = self.stacked(JUNCTIONS.file, rows)
        if "approach_delay_s" in table:
            table["delay_s"] = table["approach_delay_s"]
        others = ["junction", "demand_veh_h", "critical_ratio"]
        return _graded(self._means(with_columns(table, others[1:]), "name", others))

    def links(self, rows: Collection[int]) -> pd.DataFrame:
        """An edge's mean is over the seeds in which it was driven on."""
        return self._means(
            self._keyed(self.stacked(LINKS.file, rows), "edge"), "edge", ["vehicles"]
        )

    @cached_property
    def _titles(self) -> dict[str, str]:
        named = self.approaches.dropna(subset="street").drop_duplicates(["name", "street"])
        titles = {name: " / ".join(rows["street"]) for name, rows in named.groupby("name")}
        uses = Counter(titles.values())
        return {name: text + f" ({name})" * (uses[text] > 1) for name, text in titles.items()}

    def title(self, signal: str) -> str:
        """A signal by its streets, where the network names them."""
        return self._titles.get(signal, f"signal {signal}")

    def _for_file(self, table: pd.DataFrame, leading: Sequence[str]) -> pd.DataFrame:
        summary, own = self._result.summary, ("row", "key", "road", "group")
        identity = summary[self._comparison.identity].iloc[table["row"]].reset_index(drop=True)
        names = ["junction", "name", "approach", "street", *leading, "seeds"]
        return pd.concat(
            [identity, table[names + [k for k in table if k not in (*names, *own)]]], axis=1
        )

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        """The folder's approaches.csv and movements.csv, where there is anything for them."""
        tables = (
            {APPROACHES.file: self._for_file(self.approaches, [])} if len(self.approaches) else {}
        )
        if len(groups := self.movements):
            ratios = self.signals(set(groups["row"]))[["row", "name", "critical_ratio"]]
            groups = groups.merge(ratios, on=["row", "name"], how="left")
            tables[MOVEMENTS.file] = self._for_file(groups, ["direction", "lane_group", "lanes"])
        return tables
