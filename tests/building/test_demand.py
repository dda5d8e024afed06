"""Counts find their junctions, and become flows."""

import shutil
import xml.etree.ElementTree as ET

import pytest
from main_street import COUNTS, built, edited, long_table

from sumo_mixed import InputError
from sumo_mixed.building.counted import geh
from sumo_mixed.building.routes import fit_routes
from sumo_mixed.building.xml import read_net


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return built(tmp_path_factory.mktemp("street")).scenario.with_name("network.net.xml")


def routes_for(folder, network, *rows):
    table = long_table(folder, *((start, end, 0, 3600, count) for start, end, count in rows))
    model = built(folder, network, counts=[table])
    return fit_routes(read_net(network), model.counts), model.notes


INTO_THE_MIDDLE = ("11_1", "1_2.1", 600), ("13_1", "1_2.1", 0), ("14_1", "1_2.1", 200)


def out_of_the_middle(through):
    return ("1_2", "2_12", through), ("1_2", "2_16", 100), ("1_2", "2_15", 0)


def test_balanced_counts_give_the_proportional_trips_from_end_to_end(tmp_path, network):
    routes, notes = routes_for(tmp_path, network, *INTO_THE_MIDDLE, *out_of_the_middle(700))
    trips = {(k.edges[0], k.edges[-1]): k.flow_veh_h for k in routes if k.flow_veh_h > 3}
    assert trips == pytest.approx(
        {
            ("11_1.1", "2_12"): 600 * 7 / 8,
            ("11_1.1", "2_16"): 600 / 8,
            ("14_1.1", "2_12"): 200 * 7 / 8,
            ("14_1.1", "2_16"): 200 / 8,
        },
        rel=0.05,
    )
    assert "0% of trips start between junctions and 0% end there" in notes[0]
    assert not any("balance" in each for each in notes)


@pytest.mark.parametrize("through", [660, 740])
def test_an_imbalance_within_the_counts_error_gets_no_source_or_sink(tmp_path, network, through):
    routes, _ = routes_for(tmp_path, network, *INTO_THE_MIDDLE, *out_of_the_middle(through))
    assert sum(k.flow_veh_h for k in routes if k.starts_inside or k.ends_inside) < 1


@pytest.mark.parametrize(("through", "starting", "ending"), [(1200, 500, 0), (200, 0, 500)])
def test_unbalanced_counts_are_named_and_get_a_source_or_sink(
    tmp_path, network, through, starting, ending
):
    routes, notes = routes_for(tmp_path, network, *INTO_THE_MIDDLE, *out_of_the_middle(through))
    # The counts themselves give a little first, as each has an error.
    assert 0.7 * starting <= sum(k.flow_veh_h for k in routes if k.starts_inside) <= starting
    assert 0.7 * ending <= sum(k.flow_veh_h for k in routes if k.ends_inside) <= ending
    assert geh(sum(k.flow_veh_h for k in routes if k.edges[-1] == "2_12"), through) < 2
    assert any("do not balance on '1_2' (Main Street): 800 veh/h" in each for each in notes)


def test_a_count_beyond_its_lanes_is_named_and_left_out(tmp_path):
    model = built(tmp_path, edited(tmp_path, (",620,", ",6200,")))
    assert [each.name for each in model.counts if each.use == "impossible"] == ["1 EBT"]
    assert any(each.startswith("1 EBT has 6,200 veh/h") for each in model.notes)


def test_each_entry_follows_its_own_counts_on_their_clock_after_a_warm_up(tmp_path, network):
    rows = [("11_1", "", 25200, 26100, 50), ("11_1", "", 26100, 27000, 150)]
    rows += [("12_2", "", 25200, 26100, 150), ("12_2", "", 26100, 27000, 50)]
    model = built(tmp_path, network, counts=[long_table(tmp_path, *rows)])
    flows = ET.parse(model.scenario.with_name("demand.rou.xml")).findall("flow")
    for entry, flows_veh_h in (("11_1.1", [200, 200, 600]), ("12_2.1", [600, 600, 200])):
        own = [each for each in flows if each.get("route") == f"from_{entry}"]
        assert [each.get("begin") for each in own] == ["24600", "25200", "26100"]
        rates = [float(each.get("period").removeprefix("exp(")[:-1]) for each in own]
        assert [3600 * each for each in rates] == pytest.approx(flows_veh_h, rel=0.05)


def test_sheets_find_their_junctions_and_edges_on_a_plain_network(tmp_path, network):
    plain = shutil.copy(network, tmp_path)
    counts = built(tmp_path, tmp_path / plain, counts=[COUNTS]).counts
    edges = {each.name: (each.start, each.end) for each in counts}
    assert (edges["1 NBL"], edges["2 WBR"]) == (("13_1", "1_11"), ("12_2", "2_16"))


def test_an_unclear_sheet_is_asked_about_and_the_answer_is_kept(tmp_path):
    (sheet := tmp_path / "site 7.csv").write_text("Main St\nTime,EBT,EBL\n17:00,100,10\n")
    with pytest.raises(InputError, match="which junction is 'site 7"):
        built(tmp_path, counts=[sheet])
    (table := tmp_path / "model" / "junctions.csv").write_text("junction,counts\n2,site 7.csv\n")
    counts = built(tmp_path, counts=[sheet]).counts
    assert {each.name: each.flow_veh_h for each in counts} == {"2 EBT": 400, "2 EBL": 40}
    assert table.read_text() == "junction,counts\n2,site 7.csv\n"


def test_an_interval_that_was_not_counted_is_no_zero(tmp_path):
    (sheet := tmp_path / "2.csv").write_text("Time,EBT,EBL\n17:00,100,10\n17:15,n/a,\n")
    model = built(tmp_path, counts=[sheet])
    assert {each.name: each.flow_veh_h for each in model.counts} == {"2 EBT": 400, "2 EBL": 20}
    assert any("such as 2 EBT, cover only a part of 17:00-17:30" in each for each in model.notes)


def test_an_unknown_edge_is_refused(tmp_path, network):
    with pytest.raises(InputError, match="11-1"):
        routes_for(tmp_path, network, ("11-1", "", 100))


def test_a_build_replaces_only_its_own_unedited_files(tmp_path):
    folder = built(tmp_path).scenario.parent
    before = {each: each.read_bytes() for each in folder.glob("[!.]*")}
    built(tmp_path)
    assert {each: each.read_bytes() for each in folder.glob("[!.]*")} == before
    (folder / "demand.rou.xml").write_text("mine")
    with pytest.raises(InputError, match=r"demand\.rou\.xml has been edited"):
        built(tmp_path, signals=["2"])
    (folder / ".written.json").unlink()
    with pytest.raises(InputError, match="is a file of yours"):
        built(tmp_path)
    assert (folder / "demand.rou.xml").read_text() == "mine"
    assert (folder / "network.net.xml").read_bytes() == before[folder / "network.net.xml"]
