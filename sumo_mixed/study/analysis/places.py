"""Means over seeds for each approach, signal and edge, with the paired change in their delay."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.columns import APPROACHES, JUNCTIONS, LINKS
from sumo_mixed.simulation.measures.service import level_of_service
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.pairing import Difference
from sumo_mixed.study.analysis.statistics import mean_and_half_width
from sumo_mixed.study.store.formats import has_control_delay, with_columns

QUEUE_MARK = "A queue with a + reached the network's edge in some seed, so the real one is longer."
_APPROACH_MEANS = (
    "flow_veh_h", "demand_veh_h", "capacity_veh_h", "volume_to_capacity", "queue_95_m",
    "queue_95_veh", "time_loss_s", "queue_reaches_edge",
)  # fmt: skip
_OVER_SEEDS = {"f": "mean", "b": "any"}
"""By a column's kind."""
_CHANGES = ["seeds", "delay_s", "delay_ci95_s", "delay_change_s", "delay_change_ci95_s"]


def change_in_delay(row: Any) -> Difference:
    """Of a row of one of these tables. Of the seeds it tells only whether there is an interval."""
    mean_s, half_s = float(row.delay_change_s), float(row.delay_change_ci95_s)
    return Difference(mean_s, half_s, np.nan, 1 if np.isnan(half_s) else 2)


def _graded(table: pd.DataFrame) -> pd.DataFrame:
    letters = map(level_of_service, table["delay_s"])
    return table.assign(level_of_service=pd.array(list(letters), dtype="str"))


class Places:
    """Each table has a `row` of the summary, and is empty where the runs measured nothing."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._result = comparison, comparison.result
        self.has_control_delay = has_control_delay(comparison.result.manifest)

    def _stacked(self, name: str, rows: Collection[int] | None = None) -> pd.DataFrame:
        runs = self._comparison.runs
        runs = runs if rows is None else runs[runs["row"].isin(rows)]
        table, owners = self._result.stacked(name, runs["run"].tolist())
        return table.assign(**{key: runs[key].to_numpy()[owners] for key in ("row", "seed")})

    def _means(self, table: pd.DataFrame, place: str, others: Sequence[str]) -> pd.DataFrame:
        if table.empty:
            return pd.DataFrame(columns=["row", place, *others, *_CHANGES])
        base = self._comparison.references[table["row"]]
        table = table.assign(base=np.where(base == table["row"], -1, base))
        theirs = table[["row", "seed", place, "delay_s"]].set_axis(
            ["base", "seed", place, "base_s"], axis=1
        )
        table = table.merge(theirs, on=["base", "seed", place], how="left")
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
        table = with_columns(self._stacked(APPROACHES.file), _APPROACH_MEANS)
        others = ["junction", "name", "street", *_APPROACH_MEANS]
        return _graded(self._means(table, "approach", others))

    def signals(self, rows: Collection[int]) -> pd.DataFrame:
        """Delay is the approaches' mean, or the zone's in a folder that measured no approach."""
        table = self._stacked(JUNCTIONS.file, rows)
        if "approach_delay_s" in table:
            table["delay_s"] = table["approach_delay_s"]
        return _graded(self._means(table, "name", ["junction"]))

    def links(self, rows: Collection[int]) -> pd.DataFrame:
        """An edge's mean is over the seeds in which it was driven on."""
        return self._means(self._stacked(LINKS.file, rows), "edge", [])

    @cached_property
    def _titles(self) -> dict[str, str]:
        named = self.approaches.dropna(subset="street").drop_duplicates(["name", "street"])
        titles = {name: " / ".join(rows["street"]) for name, rows in named.groupby("name")}
        uses = Counter(titles.values())
        return {name: text + f" ({name})" * (uses[text] > 1) for name, text in titles.items()}

    def title(self, signal: str) -> str:
        """A signal by its streets, where the network names them."""
        return self._titles.get(signal, f"signal {signal}")

    def csv_table(self) -> pd.DataFrame:
        """The folder's approaches.csv."""
        table, summary = self.approaches, self._result.summary
        identity = summary[self._comparison.identity].iloc[table["row"]].reset_index(drop=True)
        leading = ["junction", "name", "approach", "street", "seeds"]
        rest = [name for name in table if name not in (*leading, "row")]
        return pd.concat([identity, table[leading + rest]], axis=1)
