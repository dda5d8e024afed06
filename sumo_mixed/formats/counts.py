"""Reads traffic counts: a long table by edge, or turning counts as a counter delivers them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.formats.grids import WORKBOOKS, Grid, read_grids
from sumo_mixed.formats.tables import EMPTY, heading_key

BEARINGS = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}
"""Of travel, so NB comes from the south."""
TRAVEL_TIME, SATURATION_FLOW = "travel_time_s", "saturation_flow_veh_h"
_COMPASS = {"north": "N", "south": "S", "east": "E", "west": "W"}
_OPPOSITE = str.maketrans("NSEW", "SNWE")
_TURNS = {
    **dict.fromkeys(("l", "lt", "left", "leftturn"), "L"),
    **dict.fromkeys(("t", "th", "thru", "through", "straight"), "T"),
    **dict.fromkeys(("r", "rt", "right", "rightturn"), "R"),
    **dict.fromkeys(("u", "ut", "uturn", "uturns"), "U"),
    **dict.fromkeys(("l2", "hardleft"), "L2"),
    **dict.fromkeys(("r2", "hardright"), "R2"),
}
_CLOCK = re.compile(r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d))?\s*(?:([ap])\.?m\b)?", re.I)
_NAMED_DIRECTION = re.compile(
    r"\b((?:north|south)[ -]?(?:east|west)?|east|west)[ -]?(bound|leg|approach)\b"
    r"|\bfrom (?:the )?((?:north|south)(?:east|west)?|east|west)\b"
)
_TWO_STREETS = re.compile(r"(?:[^:&@]*:|\d+[).])?\s*([^&@]{2,60}?)\s+(?:&|@|at)\s+([^&@]{2,60})")
_JUNCTION_HEADINGS = ("intid", "intersection", "junction", "node", "location")
_NOT_COUNTED = set(EMPTY) - {"", "-"}
"""Counters leave a cell empty, or write a dash, for 0."""
_USUAL_S, _HEADING_ROWS = 900.0, 3


class Bin(NamedTuple):
    """The vehicles of one interval."""

    begin_s: float
    end_s: float
    vehicles: float


class TurningSheet(NamedTuple):
    """One junction's counts."""

    name: str
    title: str
    """Whatever stands above its table."""
    bins: dict[str, list[Bin]]
    """By movement, such as NBL."""
    streets: tuple[str, ...] = ()
    """The two that its title names, as in "Main St & Oak Ave"."""


@dataclass
class Survey:
    """All that was observed. A key is a pair of edges, of which the second may be empty."""

    sheets: list[TurningSheet] = field(default_factory=list)
    bins: dict[tuple[str, str], list[Bin]] = field(default_factory=lambda: defaultdict(list))
    others: dict[tuple[str, str, str], list[float]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """Travel times and saturation flows. The key starts with the column's name."""


def clock_times_s(text: str) -> list[float]:
    """Each time of day in a text, such as "7:00-7:15 PM". One AM or PM serves for both."""
    found = _CLOCK.findall(text)
    times_s = []
    for hours, minutes, seconds, own in found:
        half = (own or found[-1][3]).lower()
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        times_s.append(3600.0 * hour + 60 * int(minutes) + int(seconds or 0))
    if len(found) == 2 and found[1][3] and not found[0][3] and times_s[0] > times_s[1]:
        times_s[0] -= 12 * 3600
    return times_s


def _direction(text: str) -> str:
    """Such as NB. A leg's name, as in "From North", means the opposite direction of travel."""
    words = text.lower()
    if found := _NAMED_DIRECTION.search(words):
        letters = "".join(v for k, v in _COMPASS.items() if k in (found[1] or found[3] or ""))
        letters = letters if found[2] == "bound" else letters.translate(_OPPOSITE)
        return (letters + "B")[:2] if letters else ""
    found = re.search(r"\b([nsew]b)\b|^([ns][ew])b?$", words)
    return (found[1] or found[2]).upper() if found else ""


def _turn(text: str) -> str:
    return _TURNS.get(re.sub(r"[\W_]", "", text.lower()), "")


def _movement(text: str) -> str:
    """Of a heading that has both parts, such as "NBL" or "Northbound / Left"."""
    for cut in range(2, len(text)):
        if (turn := _turn(text[cut:])) and (direction := _direction(text[:cut].strip(" /_-"))):
            return direction + turn
    return ""


def _headings(rows: list[list[str]], row: int) -> dict[int, str]:
    """Each movement by its column, if this row heads a table of them."""
    if len(own := {k: name for k, cell in enumerate(rows[row]) if (name := _movement(cell))}) > 1:
        return own
    turns = {k: turn for k, cell in enumerate(rows[row]) if (turn := _turn(cell))}
    above = (rows[k] for k in range(row - 1, max(row - 1 - _HEADING_ROWS, -1), -1))
    if len(turns) < 2 or not (groups := next((k for k in above if any(map(_direction, k))), None)):
        return {}
    # A merged cell's text is in its first column. One such as "Unassigned" is no approach.
    starts = [k for k, cell in enumerate(groups) if cell]
    owners = {k: max((start for start in starts if start <= k), default=None) for k in turns}
    directions = {k: _direction(groups[at]) for k, at in owners.items() if at is not None}
    return {k: direction + turns[k] for k, direction in directions.items() if direction}


def _interval(cells: Sequence[str], keys: Sequence[str]) -> list[float]:
    """A row's start, and its end if it gives one. A row of totals has neither."""
    if re.search(r"total|peak|sum\b", " ".join(cells), re.I):
        return []
    spelled = [
        f"{cell[:-2] or 0}:{cell[-2:]:0>2}"
        if key == "time" and re.fullmatch(r"\d{1,4}", cell)
        else cell
        for cell, key in zip(cells, keys, strict=True)
        if key != "date"
    ]
    return clock_times_s(" ".join(spelled))[:2]


def _binned(
    grid: Grid, rows: dict[int, tuple[list[float], dict[str, float]]]
) -> dict[str, list[Bin]]:
    starts_s = sorted({times[0] for times, _ in rows.values()})
    usual_s = min((b - a for a, b in pairwise(starts_s)), default=None)
    bins, seen = defaultdict(list), set[float]()
    for row, (times_s, counts) in rows.items():
        length_s = (times_s[-1] - times_s[0]) % 86400 or usual_s or _USUAL_S
        if usual_s and length_s > usual_s:  # an hour's total among its quarters
            continue
        if times_s[0] in seen:
            problem = "this time has been counted above; keep one day, with all classes together"
            raise grid.fault(row, problem + ", and write AM and PM or a 24-hour clock")
        seen.add(times_s[0])
        for movement, count in counts.items():
            bins[movement].append(Bin(times_s[0], times_s[0] + length_s, count))
    return dict(bins)


def _count(grid: Grid, row: int, column: int) -> float:
    if not 0 <= (count := grid.number(row, column) or 0.0) < float("inf"):
        raise grid.fault(row, f"a count cannot be {count:g}")
    return count


def _turning_sheets(grid: Grid) -> Iterator[TurningSheet]:
    tables: dict[str, dict[int, tuple[list[float], dict[str, float]]]] = defaultdict(dict)
    columns, keys, title = dict[int, str](), list[str](), list[str]()
    for row, cells in enumerate(grid.rows):
        if found := _headings(grid.rows, row):
            if len(set(found.values())) < len(found):
                raise grid.fault(row, "a movement has two columns; keep all classes together")
            columns, keys = found, list(map(heading_key, cells[: min(found)]))
            title = title or [cell for above in grid.rows[:row] for cell in above if cell]
        elif columns and (times_s := _interval(cells[: len(keys)], keys)):
            place = next(
                (c for c, k in zip(cells, keys, strict=False) if k in _JUNCTION_HEADINGS), ""
            )
            tables[place][row] = (
                times_s,
                {
                    name: _count(grid, row, k)
                    for k, name in columns.items()
                    if cells[k].lower() not in _NOT_COUNTED
                },
            )
    for place, rows in tables.items():
        name = f"{grid.name}:{place}" if len(tables) > 1 else grid.name
        named = filter(None, map(_TWO_STREETS.fullmatch, [place, *title]))
        streets = next((each.groups() for each in named), ())
        yield TurningSheet(name, " ".join([*title, place]).strip(), _binned(grid, rows), streets)


def _seconds(grid: Grid, row: int, column: int) -> float:
    if times_s := clock_times_s(grid.rows[row][column]):
        return times_s[0]
    if (time_s := grid.number(row, column)) is None:
        raise grid.fault(row, "a count needs its begin_s and end_s")
    return time_s


def _read_long(grid: Grid, head: int, survey: Survey) -> None:
    keys = list(map(heading_key, grid.rows[head]))
    at = {key: place for place, key in enumerate(keys) if key}
    if twice := [key for key in at if keys.count(key) > 1]:
        raise grid.fault(head, f"there are two columns '{twice[0]}'")
    if "count" in at and (missing := {"begin_s", "end_s"} - at.keys()):
        raise grid.fault(head, f"a table of counts needs the column {min(missing)}")
    for row, cells in enumerate(grid.rows[head + 1 :], head + 1):
        edges = cells[at["from"]], cells[at["to"]] if "to" in at else ""
        if not edges[0] or cells[0].startswith("# ") or cells[0].lower().startswith("total"):
            continue
        for name in (TRAVEL_TIME, SATURATION_FLOW):
            if name in at and (value := grid.number(row, at[name])):
                survey.others[name, *edges].append(value)
        if "count" in at and grid.number(row, at["count"]) is not None:
            begin_s, end_s = (_seconds(grid, row, at[name]) for name in ("begin_s", "end_s"))
            if end_s <= begin_s:
                raise grid.fault(row, "end_s must lie after begin_s")
            if any(k.begin_s < end_s and begin_s < k.end_s for k in survey.bins[edges]):
                raise grid.fault(row, "this movement and time have been counted before")
            survey.bins[edges].append(Bin(begin_s, end_s, _count(grid, row, at["count"])))


def _is_long_heading(cells: Sequence[str]) -> bool:
    keys = set(map(heading_key, cells))
    return "from" in keys and bool(keys & {"count", TRAVEL_TIME, SATURATION_FLOW})


def read_survey(paths: Sequence[Path], besides: str = "") -> Survey:
    """From files, or folders of them. `besides` is the name of a file there that has no counts."""
    survey = Survey()
    for path in paths:
        files = [path]
        if path.is_dir():
            kinds = (".csv", ".tsv", *WORKBOOKS)
            files = [k for k in sorted(path.iterdir()) if k.suffix.lower() in kinds]
            files = [k for k in files if k.name != besides and k.name[0] not in ".~"]
        if not files:
            raise InputError(f"{path} has no CSV file and no workbook")
        for file in files:
            if not sum(_read_grid(grid, survey) for grid in read_grids(file)):
                raise InputError(
                    f"{file} has no counts; give the columns from, to, begin_s, end_s and count, "
                    "or a row for each time of day under headings such as NBL or Northbound / Left"
                )
    return survey


def _read_grid(grid: Grid, survey: Survey) -> bool:
    head = next((row for row, cells in enumerate(grid.rows) if _is_long_heading(cells)), None)
    if head is not None:
        _read_long(grid, head, survey)
        return any(map(any, grid.rows[head + 1 :]))
    survey.sheets += (sheets := list(_turning_sheets(grid)))
    return bool(sheets)
