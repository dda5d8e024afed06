"""Sets a scenario's runs beside what was observed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.building import passages
from sumo_mixed.building.counted import Count, edge_of, geh
from sumo_mixed.building.period import Period
from sumo_mixed.building.standards import GEH_LIMIT, Criterion
from sumo_mixed.building.xml import Net
from sumo_mixed.formats.counts import SATURATION_FLOW, TRAVEL_TIME, Survey
from sumo_mixed.study.analysis.result import ResultTables

COLUMNS = [
    *("kind", "name", "from", "to", "use"),
    *("observed_veh_h", "simulated_veh_h", "geh", "observed_s", "simulated_s"),
]
_SATURATION_SHARE = 0.1


@dataclass(frozen=True)
class Validation:
    """What `check` and `build` return."""

    scenario: Path
    """Its .sumocfg."""
    folder: Path
    """It has validation.csv, its picture, and the runs' own report."""
    table: pd.DataFrame
    """As in validation.csv."""
    standard: str
    """The name of the criteria."""
    criteria: Sequence[Criterion]
    """Each has its `text` and `is_met`. There are none without counts."""
    faults: Sequence[str]
    """What makes the model unfit, each with its place and a remedy."""
    notes: Sequence[str]
    """On the input: what was doubtful, guessed or left out."""

    @property
    def is_met(self) -> bool | None:
        """Whether the standard is; None without counts."""
        return all(each.is_met for each in self.criteria) if self.criteria else None

    def verdict(self) -> Iterator[str]:
        """In sentences."""
        if self.criteria:
            reasons = "; ".join(each.text for each in self.criteria)
            outcome = "meets" if self.is_met else "misses"
            yield f"The model {outcome} the {self.standard} criteria: {reasons}."
        if len(held := self.table["geh"][self.table["use"] == "held out"]):
            share = (held < GEH_LIMIT).mean()
            yield f"Of {len(held)} counts that the fit never saw, {share:.0%} have a GEH below 5."
        if not self.faults:
            yield "The runs show nothing that makes the model unfit."


def _saturation_veh_h(result: ResultTables, edge: str) -> float:
    """For one lane, where enough of its queues were measured."""
    own = pd.concat(result.approaches(run) for run in result.runs["run"])
    own = own[(own["approach"] == edge) & (own["saturation_source"] == "measured")]
    return float((own[SATURATION_FLOW] / own["lanes"]).mean())


def check_edges(net: Net, survey: Survey) -> None:
    """Of the travel times and saturation flows."""
    for _, *edges in survey.others:
        for edge in filter(None, edges):
            edge_of(net, edge)


def validation_table(
    result: ResultTables, counts: Sequence[Count], survey: Survey, period: Period
) -> pd.DataFrame:
    """Means over the seeds."""
    files = (result.folder / "runs" / run / passages.FILE for run in result.runs["run"])
    seeds = [passages.Passages(file, period) for file in files] if counts or survey.others else []
    rows: list[dict[str, Any]] = []
    for count in counts:
        flow = float(np.mean([each.flow_veh_h(count.way) for each in seeds]))
        own = "count", count.name, count.start, count.end, count.use, count.flow_veh_h
        rows.append(dict(zip(COLUMNS, (*own, flow, geh(flow, count.flow_veh_h)), strict=False)))
    for (kind, start, end), values in survey.others.items():
        row = {
            "kind": kind,
            "name": " to ".join(filter(None, (start, end))),
            "from": start,
            "to": end,
        }
        if kind == TRAVEL_TIME:
            time_s = pd.Series([each.travel_time_s(start, end) for each in seeds]).mean()
            rows.append(row | {"observed_s": np.mean(values), "simulated_s": time_s})
        else:
            flow = _saturation_veh_h(result, start)
            rows.append(row | {"observed_veh_h": np.mean(values), "simulated_veh_h": flow})
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.astype(dict.fromkeys(COLUMNS[5:], float)).round(2)


def saturation_faults(table: pd.DataFrame) -> Iterator[str]:
    """Against the field's own figures."""
    for row in table[table["kind"] == SATURATION_FLOW].to_dict("records"):
        field, own = row["observed_veh_h"], row["simulated_veh_h"]
        if abs(own / field - 1) > _SATURATION_SHARE:
            yield (
                f"Queues on '{row['from']}' leave at {own:,.0f} veh/h a lane, against {field:,.0f} "
                "in the field; set humans.saturation_flow_veh_h, or check its turns and speeds."
            )
