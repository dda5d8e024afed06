"""Counts are read as counters deliver them."""

import datetime

import pytest
import xlsxwriter
from main_street import COUNTS

from sumo_mixed import InputError
from sumo_mixed.building.period import choose_period
from sumo_mixed.formats.counts import Bin, read_survey

RIGHT = {
    "NBL": [Bin(61200, 62100, 5), Bin(62100, 63000, 0)],
    "NBT": [Bin(61200, 62100, 1200), Bin(62100, 63000, 7)],
}


def survey_of(folder, text):
    (folder / "a.csv").write_text(text, "utf-8")
    return read_survey([folder / "a.csv"])


@pytest.mark.parametrize(
    "text",
    [
        "Time,NBL,NBT\n17:00,5,1200\n17:15,0,7",
        'A title\n\nTime,NB Left,NB Thru,Total\n5:00 PM,5,"1,200",1205\n5:15 PM,,7,7\nTotal,5,1207',
        "DATE;TIME;INTID;NBL;NBT\n1/2/2020;1700;4;5;1200\n1/2/2020;1715;4;0;7",
        "Time;NBL;NBT\n17:00;5,0;1.200\n17:15;0;7",
        "Time;NBL;NBT\n17:00;5.000;1200.0\n17:15;0;7",
        ",Northbound,,Unassigned\n,L,T,T\n5:00-5:15 pm,5,1200,9\n5:15-5:30 pm,0,7,9",
        ",From South,\nStart,Left,Through\n17:00,5,1200\n17:15,-,7\n17:00-18:00,5,1207",
    ],
)
def test_each_layout_gives_the_same_counts(tmp_path, text):
    assert [sheet.bins for sheet in survey_of(tmp_path, text).sheets] == [RIGHT]


def test_a_workbook_has_a_junction_on_each_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        clock = book.add_format({"num_format": "h:mm"})
        for sheet in map(book.add_worksheet, ("Oak", "Elm")):
            sheet.write_row(1, 0, ["Time", "NBL", "NBT"])
            for row, counts in enumerate([(5, 1200), (None, 7)]):
                sheet.write_datetime(row + 2, 0, datetime.time(17, 15 * row), clock)
                sheet.write_row(row + 2, 1, counts)
    sheets = read_survey([tmp_path]).sheets
    assert {each.name: each.bins for each in sheets} == {"a.xlsx:Oak": RIGHT, "a.xlsx:Elm": RIGHT}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,NBL,NBT\n17:00,5,1O", "line 2: '1O' is not a number"),
        ("Time,NBL,NBT\n17:00,5,-1", "cannot be -1"),
        ("Time,NBL,NBT\n5:00,5,1\n5:00,6,2", "line 3: this time has been counted"),
        ("Time,NBL,NBL\n17:00,5,1", "two columns"),
        ("from,to,count\na,b,5", "needs the column begin_s"),
        ("from,to,begin_s,end_s,count\na,b,0,900,5\na,b,600,1200,5", "counted before"),
        ("from,to,begin_s,end_s,count\na,b,900,900,5", "after begin_s"),
        ("name,age\nOak,5", "has no counts"),
    ],
)
def test_bad_counts_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        survey_of(tmp_path, text)


def test_the_period_is_the_peak_hour_or_all_of_a_shorter_count():
    peaks = {*range(29, 33), *range(66, 70)}
    day = [[Bin(900 * k, 900 * (k + 1), 10 + k * (k in peaks)) for k in range(96)]]
    assert str(choose_period(None, day)) == str(choose_period("pm", day)) == "16:30-17:30"
    assert str(choose_period("AM", day)) == "07:15-08:15"
    assert str(choose_period(None, [day[0][40:42]])) == "10:00-10:30"
    with pytest.raises(InputError, match="counts are for 16:30-18:30, but the period is 07:00"):
        choose_period("7:00-8:00", read_survey([COUNTS]).sheets[0].bins.values())
