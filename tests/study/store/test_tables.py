"""Whatever goes into a result's CSV files reads back as it was."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import TINY_TOML

import sumo_mixed
from sumo_mixed.study.store.formats import read_table
from sumo_mixed.study.store.tables import read_csv, to_csv

AWKWARD = [
    "007",
    "1e3",
    "NA",
    "nan",
    "True",
    "  7",
    " a ",
    "a\rb",
    "\r",
    "\n",
    '"',
    "'x",
    "=1",
    "\0",
]
TEXT = st.sampled_from(AWKWARD) | st.text(min_size=1)
CELL = TEXT | st.just("") | st.floats(allow_nan=False) | st.booleans()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


def typed(values):
    return [(type(value), repr(value)) for value in values]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(TEXT, TEXT, CELL, st.floats(), st.integers(-(2**63), 2**63 - 1)), min_size=1)
)
@example([("007", "007", "007", 0.1 + 0.2, 7), ("1", "1e3", 7.5, float("nan"), 8)])
def test_every_cell_reads_back_as_it_was(file, rows):
    names = ["vehicle", "mine.label", "=mixed\r", "007", "count"]
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    file.write_bytes(to_csv(pd.DataFrame({name: list(cells) for name, cells in columns.items()})))
    table = read_csv(file)
    assert list(table) == names
    for name, cells in columns.items():
        assert typed(table[name].tolist()) == typed(cells)


def test_other_programs_see_plain_names_and_numbers(file):
    table = pd.DataFrame({"vehicle": ["007"], "ok": [True], "gap_m": [-1.5], "none": [np.nan]})
    assert to_csv(table) == b"vehicle,ok,gap_m,none\n007,True,-1.5,\n"


def test_a_lone_column_keeps_its_empty_rows(file):
    file.write_bytes(to_csv(pd.DataFrame({"gap_m": [np.nan, 1.0]})))
    assert read_csv(file)["gap_m"].isna().tolist() == [True, False]


def test_format_1_reads_its_unmarked_text_and_unquoted_carriage_returns(tmp_path):
    file = tmp_path / "trips.csv.gz"
    file.write_bytes(gzip.compress(b"vehicle,a.label,x\na\rb,007,0.30000000000000004\n1,'=a,1\n"))
    found = read_table(file, 1).to_dict("list")
    assert found == {"vehicle": ["a\rb", "1"], "a.label": ["007", "=a"], "x": [0.1 + 0.2, 1.0]}


def test_swept_text_that_looks_like_one_number_stays_apart_in_the_summary(tiny, tmp_path):
    (tmp_path / "tagged.py").write_text(
        "class Tagged:\n"
        "    def __init__(self, tag: str = ''): pass\n"
        "    def drive(self, traffic): return None\n"
    )
    sweep = '[sweep]\n"tagged.tag" = ["7", "007", "7.0"]\n[baseline]\n"tagged.tag" = "007"\n'
    tiny.write_text(TINY_TOML.replace('"none"]', '"tagged.py:Tagged"]') + sweep, "utf-8")
    result = sumo_mixed.run(tiny, seeds=1, jobs=1, out=tmp_path / "out")
    for summary in (result.summary, result.table("summary.csv")):
        assert list(summary["tagged.tag"]) == ["7", "007", "7.0"]
        assert list(summary["delay_s_change_pct"].isna()) == [False, True, False]
