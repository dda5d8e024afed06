"""Matches count sheets and UTDF nodes to a network's junctions, in a table that a user corrects."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from sumo_mixed.building.junctions import Junction, Match, junctions_of, street_key
from sumo_mixed.building.xml import Net
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.formats.counts import BEARINGS, TurningSheet
from sumo_mixed.formats.grids import read_grids
from sumo_mixed.formats.utdf import Utdf

TABLE = "junctions.csv"
_NAMES = ("junction", "counts", "utdf")
Row = dict[str, str]


def read_table(path: Path | None) -> list[Row]:
    """Its filled cells. A direction's column has an approach, and a movement's has an exit."""
    if path is None:
        return []
    head, *rows = [cells for cells in read_grids(path)[0].rows if any(cells)] or [[]]
    keys = [k.lower() if k.lower() in _NAMES else k.upper() for k in head]
    if "junction" not in keys:
        raise InputError(f"{path} needs the column junction, and counts or utdf")
    return [{k: cell for k, cell in zip(keys, row, strict=True) if cell} for row in rows]


def _only(found: Sequence[str]) -> str:
    return found[0] if len(found) == 1 else ""


class Matcher:
    """What the table does not say, it finds by names and geometry. It never picks between two."""

    def __init__(self, net: Net, table: list[Row], known: Sequence[Match] = ()) -> None:
        """`known` are those of a network that was itself built from UTDF."""
        self._net, self._junctions = net, junctions_of(net)
        self._rows = {row["junction"]: dict(row) for row in table if "junction" in row}
        for name in self._rows.keys() - self._junctions.keys():
            raise unknown(f"junction in {TABLE}:", name, self._junctions)
        self.matches = {each.junction: each for each in known}
        self._unplaced: list[str] = []
        self.questions: list[str] = []

    def _junction_of(self, sheet: TurningSheet, is_alone: bool) -> str:
        stem = Path(sheet.name).stem
        if listed := [
            k for k, row in self._rows.items() if row.get("counts") in (sheet.name, stem)
        ]:
            return listed[0]
        if (own := sheet.name.partition(":")[2] or stem) in self._junctions:
            return own
        words = f" {street_key(f'{sheet.title} {sheet.name}')} "
        named = {
            name: sum(f" {street} " in words for street in each.streets)
            for name, each in self._junctions.items()
            if len(each.approaches) > 1
        }
        best = [name for name, count in named.items() if count == max(2, *named.values())]
        signals = [name for name, each in self._junctions.items() if each.is_signal]
        return _only(best) or _only([k for k in best if k in signals]) or _only(signals * is_alone)

    def add_sheets(self, sheets: Sequence[TurningSheet]) -> None:
        """A sheet with no clear junction adds to the `questions`."""
        for sheet in sheets:
            if not (name := self._junction_of(sheet, len(sheets) == 1)):
                self._unplaced.append(sheet.name)
                self.questions.append(f"which junction is '{sheet.name}'")
                continue
            counted = [k for k, bins in sheet.bins.items() if any(each.vehicles for each in bins)]
            match = self._match(name, sheet.bins, counted)
            if match.counts:
                raise InputError(
                    f"'{match.counts}' and '{sheet.name}' both count junction '{name}'"
                )
            match.counts = sheet.name

    def add_timings(self, utdf: Utdf) -> None:
        """A signal with no clear node in the file keeps its own program."""
        streets = {node: set(map(street_key, utdf.streets(node))) for node in utdf.movements}
        timed = {node for each in utdf.controllers.values() for node in each.nodes}
        signals = {name: each for name, each in self._junctions.items() if each.is_signal}
        near = {
            name: [node for node in timed & streets.keys() if len(streets[node] & each.streets) > 1]
            for name, each in signals.items()
        }
        for name in dict.fromkeys([*signals, *self._rows]):
            node = _only(near.get(name, []))
            node = node if sum(node in each for each in near.values()) == 1 else ""
            if not (node := self._rows.get(name, {}).get("utdf", node)):
                continue
            if node not in utdf.movements:
                raise unknown(f"UTDF node in {TABLE}:", node, utdf.movements)
            own = utdf.movements[node]
            used = [each.name for each in own if each.lanes or each.volume_veh_h]
            self._match(name, [each.name for each in own], used).utdf = node
        if not any(each.utdf for each in self.matches.values()):
            self.questions.append("which UTDF node is each signal")
            self._rows |= {name: {"junction": name} for name in signals.keys() - self._rows.keys()}

    def _match(self, name: str, movements: Collection[str], used: Collection[str]) -> Match:
        match, row = self.matches.setdefault(name, Match(name, {})), self._rows.get(name, {})
        junction: Junction = self._junctions[name]
        given = {movement[:2]: start for movement, (start, _) in match.edges.items()}
        given |= {key: edge for key, edge in row.items() if key in BEARINGS}
        try:
            approaches = junction.directions({movement[:2] for movement in used}, given)
        except InputError as error:
            self.questions += {str(error)}.difference(self.questions)
            return match
        for movement in movements:
            if (start := approaches.get(movement[:2])) and (
                movement in row or movement not in match.edges
            ):
                end = row.get(movement) or junction.exits(start).get(movement[2:], "")
                if end and not self._net.hasEdge(end):
                    raise InputError(
                        f"{TABLE} gives {movement} of '{name}' the unknown edge '{end}'"
                    )
                match.edges |= {movement: (start, end)} if end else {}
        return match

    def write(self, path: Path) -> None:
        """With a row for each sheet that has no junction yet."""
        rows: dict[str, Mapping[str, str]] = dict(self._rows)
        for name, match in self.matches.items():
            edges = {k[:2]: start for k, (start, _) in match.edges.items()}
            edges |= {movement: end for movement, (_, end) in match.edges.items()}
            rows[name] = {"junction": name, "counts": match.counts, "utdf": match.utdf, **edges}
        filled = {key for row in rows.values() for key in row if re.fullmatch("[A-Z2]{2,4}", key)}
        with path.open("w", encoding="utf-8", newline="") as file:
            columns = [*_NAMES, *sorted(filled | {"NB", "EB", "SB", "WB"})]
            writer = csv.DictWriter(file, columns, extrasaction="ignore")
            writer.writeheader()
            writer.writerows([*rows.values(), *({"counts": name} for name in self._unplaced)])
