"""`compare` with several scenarios, and with a closed road."""

import html

import pytest
from main_street import built, edited
from python_calamine import CalamineWorkbook
from streets import bypass, scenario
from support import command

import sumo_mixed
from sumo_mixed import InputError

DEMAND = {"wA AB Be": 500, "nA As": 300, "nA AB": 60}
QUICK = {"methods": "none", "seeds": 2, "jobs": 1, "progress": False}
BRIEF = {"trajectories": "none"}


def file_of(*arguments, **options):
    return bypass(*arguments, **options)["network.file"]


def text_of(result):
    return html.unescape((result.folder / "report.html").read_text()).replace("\u00a0", " ")


def test_a_closure_is_a_variant_and_the_finding_says_where_the_traffic_went(tmp_path):
    words = ["compare", file_of(tmp_path / "road", DEMAND), "--methods=none", "--seeds=3"]
    done = command(*words, "--close", "AB", "--out", tmp_path / "out")
    result = sumo_mixed.Result(tmp_path / "out")
    assert list(result.runs["scenario"].unique()) == ["a.sumocfg", "AB closed"]
    assert result.baseline == {"method": "none", "scenario": "a.sumocfg"}
    assert result.summary["delay_s_change"].iloc[1] > 0
    for text in (" ".join(done.stdout.split()), text_of(result)):
        assert "fell most on edge AB (" in text and "rose most on edge Ac (0 to " in text
        assert "had no route left" in text and "differ in demand" not in text
    assert "The scenarios are a.sumocfg and AB closed." in text
    assert "The variants side by side" in text and "<option selected>AB closed" in text


def test_junctions_with_other_ids_and_coordinates_are_matched_by_place(tmp_path):
    today = file_of(tmp_path / "today", DEMAND)
    other = file_of(tmp_path / "other", {**DEMAND, "nA As": 600}, names="BX", west_m=-500)
    result = sumo_mixed.compare([today, other], out=tmp_path / "out", settings=BRIEF, **QUICK)
    assert result.manifest["by_scenario"]["other"]["signals"] == {"B": "A", "X": "B"}
    rows = result.table("approaches.csv").set_index(["scenario", "approach"])
    ours, theirs = rows.loc["other", "nB"], rows.loc["today", "nA"]
    assert ours["name"] == "A"
    assert ours["delay_change_s"] == pytest.approx(ours["delay_s"] - theirs["delay_s"])
    assert "Warning: the variants differ in demand" in text_of(result)


def test_a_new_bay_stands_beside_the_shared_lane_that_it_replaces(tmp_path):
    no_bay = ("Lanes,1,1,1,0,1", "Lanes,1,0,1,0,1"), ("Shared,1,0,2", "Shared,1,,3")
    no_bay += (("Storage,1,120", "Storage,1,"), ("Phase1,1,3,8", "PermPhase1,1,8\nPhase1,1,,8"))
    options = {"period": "0:10-0:20", "signals": ["oak avenue"]}
    today = built(tmp_path / "today", edited(tmp_path, *no_bay), **options).scenario
    bay = built(tmp_path / "bay", **options).scenario
    result = sumo_mixed.compare([today, bay], out=tmp_path / "out", settings=BRIEF, **QUICK)
    names = list(result.by_scenario)
    assert names == ["today/model/scenario.sumocfg", "bay/model/scenario.sumocfg"]
    groups = result.table("movements.csv").set_index(["scenario", "lane_group"])
    (sheet,) = (book := CalamineWorkbook.from_path(result.folder / "movements.xlsx")).sheet_names
    above, headings, *rows = book.get_sheet_by_name(sheet, load_merged_cells=False).to_python()
    assert [each for each in above if each] == names
    first, second = (at for at, heading in enumerate(headings) if heading == "Delay (s)")
    delays_s = {row[1]: (row[first], row[second]) for row in rows}
    assert delays_s["EBL"] == pytest.approx([groups.loc[k, "EBL"]["delay_s"] for k in names])
    assert delays_s["NBLTR"][1] == delays_s["NBL"][0] == ""
    assert all(delays_s["NB, all"]) and all(delays_s["All"])
    assert groups["critical_ratio"].between(0.2, 1).all()
    assert "the traffic kept to its roads" in text_of(result)


def test_bad_variants_are_refused_before_anything_is_written(tmp_path):
    today = file_of(tmp_path / "today", DEMAND)
    (far := tmp_path / "far").mkdir()
    places = {"x": (4000, 4000), "A": (4000, 4900), "y": (5000, 4900)}
    other = scenario(far, places, ["xA", "Ay"], {"xA Ay": 100}, end=300)["network.file"]
    for more, options, cause in (
        ([other], {}, "far and today have no junction in common"),
        ([today], {}, "given twice"),
        ([], {"close": "Zz"}, "^unknown edge or lane to close: 'Zz'"),
    ):
        with pytest.raises(InputError, match=cause):
            sumo_mixed.compare([today, *more], out=tmp_path / "out", **QUICK, **options)
    assert not (tmp_path / "out").exists()
