"""The traffic study's table, on the page and as a workbook."""

import datetime
import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sumo_mixed.report.section import Section
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.places import QUEUE_MARK, Places, change_cell
from sumo_mixed.study.analysis.traffic_study import Figures, all_pairs, lines, main_pairs

_MOST_SECTIONS, _MOST_SHEETS = 4, 20


class _Figure(NamedTuple):
    heading: str
    column: str
    decimals: int = 0
    is_on_page: bool = True


_FIGURES = (
    _Figure("Lanes", "lanes", is_on_page=False),
    _Figure("Volume (veh/h)", "demand_veh_h"),
    _Figure("Capacity (veh/h)", "capacity_veh_h", is_on_page=False),
    _Figure("V/C", "volume_to_capacity", 2),
    _Figure("Delay (s)", "delay_s", 1),
    _Figure("LOS", "level_of_service"),
    _Figure("95% queue (m)", "queue_95_m"),
    _Figure("Storage (m)", "storage_m"),
    _Figure("On green (%)", "arrivals_on_green"),
)
_MEANING = (
    "These are means over seeds, and delay is control delay. A lane group with a V/C above 1 has "
    "LOS F. The V/C of a whole signal is the Highway Capacity Manual's critical V/C. On green is "
    "the share of vehicles that arrive during the green."
)


def _value(figures: Figures, column: str) -> Any:
    value = figures.get(column)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    return 100 * value if column == "arrivals_on_green" else value


def _overflows(figures: Figures) -> bool:
    return bool(figures.get("queue_95_m", 0) > figures.get("storage_m", math.inf))


def _cell(figures: Figures, figure: _Figure) -> str:
    if (value := _value(figures, figure.column)) is None or isinstance(value, str):
        return value or ""
    text = f"{value:.{figure.decimals}f}"
    if figure.column == "queue_95_m":
        text += "+" if figures["queue_reaches_edge"] is True else "!" * _overflows(figures)
    return text + "*" * (figure.column == "volume_to_capacity" and bool(figures.get("is_critical")))


def _section(comparison: Comparison, places: Places, rows: Sequence[int], is_only: bool) -> Section:
    shown, names = [k for k in _FIGURES if k.is_on_page], list(map(comparison.name, rows))
    headings = [("", "Signal"), ("", "Lane group")]
    headings += [(name, figure.heading) for name in names for figure in shown]
    table = [
        [line.signal, line.lane_group]
        + [_cell(side, figure) for side in line.sides for figure in shown]
        + [change_cell(side) for side in line.sides[1:]]
        for line in lines(places, rows)
    ]
    headings += [("", "Change in delay (s)")] * (len(rows) > 1)
    setting = f"This is with {comparison.setting}. " * bool(comparison.setting and is_only)
    text = (
        f"{setting}{_MEANING} A * marks the critical lane groups, and a ! a queue that outgrows "
        f"its storage. {QUEUE_MARK} movements.xlsx has this table with capacities, for every rival."
    )
    title = "Lane groups" + f": {comparison.name(rows[-1])}" * (not is_only)
    columns = pd.MultiIndex.from_tuples(headings)
    return Section(title, text, table=pd.DataFrame(table, columns=columns))


def _measured(places: Places, pairs: list[list[int]]) -> list[list[int]]:
    known = set(places.movements["row"])
    return [rows for rows in pairs if known.issuperset(rows)]


def sections(comparison: Comparison, places: Places, subject: int) -> Iterator[Section]:
    """None where no run measured a lane group."""
    pairs = _measured(places, main_pairs(comparison, subject))[:_MOST_SECTIONS]
    return (_section(comparison, places, rows, len(pairs) == 1) for rows in pairs)


def _fill(book: Any, sheet: Any, names: list[str], places: Places, rows: Sequence[int]) -> None:
    top = book.add_format({"bold": True, "text_wrap": True, "bg_color": "#F2F4F6", "bottom": 1})
    headings = ["Signal", "Lane group", "Street", *(k.heading for _ in rows for k in _FIGURES)]
    changes = {"Change in delay (s)": "delay_change_s", "± 95% (s)": "delay_change_ci95_s"}
    changes = changes if len(rows) > 1 else {}
    for at, name in enumerate(names):
        first = 3 + at * len(_FIGURES)
        sheet.merge_range(0, first, 0, first + len(_FIGURES) - 1, name, top)
    sheet.write_row(1, 0, [*headings, *changes], top)
    number = 1
    for number, line in enumerate(lines(places, rows), 2):
        cells = [(each, 0, False) for each in line[:3]]
        for side in line.sides:
            marked = {"queue_95_m": _overflows(side) or side.get("queue_reaches_edge") is True}
            cells += [
                (_value(side, k.column), k.decimals, marked.get(k.column, False)) for k in _FIGURES
            ]
        cells += [(_value(line.sides[-1], column), 1, False) for column in changes.values()]
        for place, (value, decimals, is_marked) in enumerate(cells):
            style = {"num_format": f"{0:.{decimals}f}", "bold": "critical_ratio" in line.sides[-1]}
            style |= {"bg_color": "#FDECEA"} if is_marked else {}
            sheet.write(number, place, value, book.add_format(style))
    sheet.write(number + 2, 0, f"{_MEANING} A shaded queue outgrows its storage, or the network.")
    sheet.set_column(0, 0, 36)
    sheet.set_column(2, 2, 20)
    sheet.set_row(1, 46)
    sheet.freeze_panes(2, 2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0, 1)


def workbook(comparison: Comparison, places: Places, subject: int) -> bytes | None:
    """A sheet for each rival beside its baseline."""
    import xlsxwriter

    if not (pairs := _measured(places, all_pairs(comparison, subject))[:_MOST_SHEETS]):
        return None
    as_text = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file := io.BytesIO(), as_text) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # the same bytes each time
        for number, rows in enumerate(pairs, 1):
            title = re.sub(r"[\[\]:*?/\\']", " ", f"{number} {comparison.name(rows[-1])}")[:31]
            names = list(map(comparison.full_name, rows))
            _fill(book, book.add_worksheet(title), names, places, rows)
    return file.getvalue()
