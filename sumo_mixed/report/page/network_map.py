"""The map's figures, and the table of approaches that its panel and the page both show."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.colors import to_hex

from sumo_mixed.report.figures.variants import DELAY_LIMITS_S, DELAY_SHARES
from sumo_mixed.report.replay.roads import Roads
from sumo_mixed.report.section import Section
from sumo_mixed.study.analysis import remarks
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.greens import greens
from sumo_mixed.study.analysis.places import QUEUE_MARK, Places, change_cell
from sumo_mixed.study.experiment.axes import SCENARIO

MAX_ROWS = 30
_MAX_FIGURES = 300_000
"""Edges times rows, beyond which the page would be slow to open."""
_CHANGE_LIMITS_S = (-20, -5, -1, 1, 5, 20)
_TIME_LOST_ONLY = "This folder has only all the time lost, so its letters can be too poor. "


def _scale(name: str, limits: Sequence[float], shares: Sequence[float]) -> dict[str, Any]:
    return {"limits": limits, "colours": [to_hex(matplotlib.colormaps[name](s)) for s in shares]}


def _fixed(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else f"{value:.{decimals}f}"


def _approach_cells(table: pd.DataFrame, roads: Roads | None) -> list[list[str]]:
    """An approach goes by its street and direction, with its edge where those do not tell."""
    ways = [
        (street, roads.heading(edge) if roads else "")
        for street, edge in zip(table["street"].fillna(""), table["approach"], strict=True)
    ]
    edges = table["approach"].groupby([table["name"], pd.Series(ways, table.index)])
    return [
        [
            " ".join(filter(None, [*way, f"({row.approach})" * (uses > 1 or not way[0])])),
            _fixed(row.flow_veh_h, 0),
            _fixed(row.volume_to_capacity, 2),
            _fixed(row.delay_s, 1),
            row.level_of_service if isinstance(row.level_of_service, str) else "",
            _fixed(row.queue_95_m, 0) + "+" * (row.queue_reaches_edge is True),
            change_cell(row._asdict()),
        ]
        for row, way, uses in zip(table.itertuples(), ways, edges.transform("nunique"), strict=True)
    ]


def _figures(table: pd.DataFrame, place: str, names: Sequence[str]) -> dict[str, Any]:
    """A `Figures` of script/types.d.ts, in the order of `names`."""
    table = table.set_index(place).reindex(names)
    columns = {"delay": "delay_s", "change": "delay_change_s", "half": "delay_change_ci95_s"}
    return {key: table[name].to_numpy(float).round(3) for key, name in columns.items()}


class NetworkMap:
    """Of the subject's network, and of its variants, for the rows that ran on those."""

    def __init__(self, comparison: Comparison, places: Places, subject: int) -> None:
        self._comparison, self._places, self._subject = comparison, places, subject
        firsts = comparison.runs.sort_values("seed", kind="stable").drop_duplicates("row")
        self._first_run = dict(zip(firsts["row"], firsts.itertuples(), strict=True))
        near = [row for row in (subject, *comparison.rivals) if row in self._first_run]
        self._networks: dict[str, Roads] = {}
        """By scenario, with the subject's first."""
        for row in [*near, *self._first_run]:
            is_new = self._scenario(row) not in self._networks and (row in near or self._networks)
            if is_new and (shapes := places.counterparts.geometry(self._first_run[row].run)):
                self._networks[self._scenario(row)] = Roads(shapes)
        delay = "Control delay (s)" if places.has_control_delay else "Time lost (s)"
        self.headings = (
            "Approach", "Flow (veh/h)", "V/C", delay, "LOS", "95% queue (m)", "Change (s)",
        )  # fmt: skip

    def _scenario(self, row: int) -> str:
        return str(self._comparison.result.summary.loc[row].get(SCENARIO, ""))

    def _roads(self, row: int) -> Roads | None:
        return self._networks.get(self._scenario(row))

    def _rows(self) -> dict[int, Roads]:
        comparison, lanes = self._comparison, max(len(k.lanes) for k in self._networks.values())
        most, rows = min(max(_MAX_FIGURES // lanes, 2), MAX_ROWS), {}
        wanted = dict.fromkeys([self._subject, *comparison.rivals, *sorted(self._first_run)])
        for row in sorted([row for row in wanted if row in self._first_run][:most]):
            own, roads = (
                self._places.counterparts.geometry(self._first_run[row].run),
                self._roads(row),
            )
            # A row whose first seed failed has no shapes of its own to check.
            if roads and (own == roads.geometry or (not own and row in comparison.rivals)):
                rows[row] = roads
        return rows

    def _greens(self, row: int, roads: Roads) -> dict[int, list[dict[str, Any]]]:
        """By junction: a series for each stage, named after the approaches that it serves."""
        result, run = self._comparison.result, self._first_run[row].run
        first = result.junctions(run)["first_movement"]
        series: dict[int, list[dict[str, Any]]] = {}
        for (junction, stage), shown in greens(result.signals(run)).groupby(["junction", "stage"]):
            movements = roads.geometry["movements"][first[junction] :]
            letters = zip(shown["state"].iloc[0], movements, strict=False)
            served = [lane for letter, lanes in letters if letter in "Gg" for lane in lanes]
            headings = (roads.heading(roads.edge_of(lane)) for lane in served)
            ways = ", ".join(dict.fromkeys(filter(None, headings))) or "pedestrians"
            series.setdefault(junction, []).append(
                {
                    "name": f"Stage {stage + 1}: {ways}",
                    "x": shown["time_s"].to_numpy(float).round(1),
                    "y": shown["green_s"].to_numpy(float).round(1),
                }
            )
        return series

    def _layer(
        self, row: int, roads: Roads, names: list[str], signals: pd.DataFrame, links: pd.DataFrame
    ) -> dict[str, Any]:
        comparison, approaches = self._comparison, self._places.approaches
        signals, approaches = signals[signals["row"] == row], approaches[approaches["row"] == row]
        numbers = dict(zip(signals["name"], signals["junction"], strict=True))
        shown, base = self._greens(row, roads) if names else {}, int(comparison.references[row])
        tables: dict[str, list[list[str]]] = {name: [] for name in names}
        for name, own in zip(approaches["name"], _approach_cells(approaches, roads), strict=True):
            tables.setdefault(name, []).append(own)
        letters = signals.set_index("name")["level_of_service"].reindex(names).fillna("")
        return {
            "name": comparison.full_name(row),
            "baseline": comparison.full_name(base) if base not in (row, -1) else "",
            "seeds": len(comparison.runs_of(row)),
            "greensSeed": int(self._first_run[row].seed),
            "links": _figures(links[links["row"] == row], "edge", list(roads.edges)),
            "signals": _figures(signals, "name", names),
            "letters": letters.tolist(),
            "tables": [tables[name] for name in names],
            "greens": [shown.get(numbers.get(name, -1), []) for name in names],
        }

    def for_page(self) -> dict[str, Any] | None:
        """A `MapData` of script/types.d.ts; None for a folder with no shapes."""
        if not self._networks or not (roads_of := self._rows()):
            return None
        places, rows = self._places, list(roads_of)
        needed = {*rows, *self._comparison.references[rows]}
        signals, links = places.signals(needed), places.links(needed)
        networks, layers = list[dict[str, Any]](), {}
        for roads in dict.fromkeys(roads_of.values()):
            own = [row for row in rows if roads_of[row] is roads]
            centres = roads.centres(places.approaches[places.approaches["row"].isin(own)])
            for row in own:
                layers[row] = self._layer(row, roads, list(centres), signals, links)
                layers[row]["network"] = len(networks)
            named = [{"id": k, "title": places.title(k), "at": at} for k, at in centres.items()]
            networks.append(
                {
                    "roads": roads.for_page(),
                    "links": roads.links(),
                    "side": roads.side,
                    "signals": named,
                }
            )
        return {
            "networks": networks,
            "headings": self.headings,
            "layers": [layers[row] for row in rows],
            "first": rows.index(self._subject) if self._subject in rows else 0,
            # Both keep their order under every common colour blindness.
            "delayScale": _scale("magma_r", DELAY_LIMITS_S, DELAY_SHARES),
            "changeScale": _scale(
                "RdBu_r", _CHANGE_LIMITS_S, (0.03, 0.16, 0.3, 0.5, 0.7, 0.84, 0.97)
            ),
        }

    def approach_section(self) -> Section | None:
        """The rivals' approaches, which read without a script and in print."""
        comparison, table = self._comparison, self._places.approaches
        table = table[table["row"].isin(comparison.rivals)]
        first = table.groupby("name")["junction"].transform("first")
        table = table.assign(junction=first).sort_values(["junction", "name", "key", "row"])
        if table.empty:
            return None
        names = {row: comparison.name(row) for row in table["row"].unique()}
        filled = {
            at: cells
            for row, own in table.groupby("row")
            for at, cells in zip(own.index, _approach_cells(own, self._roads(row)), strict=True)
        }
        rows = [
            [self._places.title(r.name), filled[r.Index][0], names[r.row], *filled[r.Index][1:]]
            for r in table.itertuples()
        ]
        baseline = remarks.baseline_text(comparison.result)
        text = (
            f"Means over seeds{f', with {comparison.setting}' * bool(comparison.setting)}. The "
            f"change in delay is from {baseline}, paired by seed, ± its 95% "
            "interval. "
            + _TIME_LOST_ONLY * (not self._places.has_control_delay)
            + f"{QUEUE_MARK} " * bool(table["queue_reaches_edge"].any())
            + "approaches.csv has the whole sweep."
        )
        headings = ["Signal", self.headings[0], "Method", *self.headings[1:]]
        return Section("Approaches", text, table=pd.DataFrame(rows, columns=headings))
