"""`check` measures in the simulation, judges by a standard, and names what is unfit."""

import re
import xml.etree.ElementTree as ET

import pandas as pd
import pytest
import streets
from main_street import COUNTS, UTDF, built, checked, long_table
from support import command

import sumo_mixed
from sumo_mixed.building.counted import geh
from sumo_mixed.building.standards import judge
from sumo_mixed.simulation.sumo.installation import run_program

PLACES = {"X": (0, 0), "w": (-200, 0), "e": (200, 0), "s": (0, -200), "n": (0, 200)}


def crossing(folder, veh_h=300, **places):
    demand = {"wX Xe": veh_h, "sX Xn": 300}
    streets.scenario(folder, PLACES | places, ["wX", "Xe", "sX", "Xn"], demand, end=750)
    return folder / "a.sumocfg"


def test_the_command_builds_a_model_that_meets_counts_it_never_saw(tmp_path):
    words = "--period", "17:00-17:30", "--hold-out", "20%", "--seeds", 1, "--jobs", 1
    done = command("build", UTDF, "--counts", COUNTS, *words, cwd=tmp_path)
    assert "Of 5 counts that the fit never saw" in done.stdout, done.stderr
    table = pd.read_csv(tmp_path / "model" / "check" / "validation.csv")
    fitted, held = (table["geh"][table["use"] == use] for use in ("fitted", "held out"))
    assert len(fitted) == 19 and (fitted < 5).all()
    assert held.mean() > fitted.mean()
    assert (tmp_path / "model" / "check" / "validation.png").stat().st_size > 0


def test_flows_are_those_that_plain_sumo_counts_and_not_those_asked_for(tmp_path):
    scenario = crossing(tmp_path, 2500)
    counts = long_table(tmp_path, ("wX", "Xe", 0, 600, 300), ("sX", "", 0, 600, 50))
    found = checked(scenario, tmp_path, counts=counts)
    run_program(
        *("sumo", "-c", scenario, "--seed", "1", "--end", "600"),
        *("--edgedata-output", tmp_path / "edges.xml"),
    )
    left = {k.get("id"): int(k.get("left")) for k in ET.parse(tmp_path / "edges.xml").iter("edge")}
    assert list(found.table["simulated_veh_h"]) == [6 * left["wX"], 6 * left["sX"]]
    assert list(found.table["observed_veh_h"]) == [1800, 300]
    assert found.is_met is False
    assert any("never entered, most of all at 'wX'" in each for each in found.faults)
    assert any("queue on 'wX'" in each for each in found.faults)


def test_travel_times_and_saturation_flows_are_set_beside_the_fields(tmp_path):
    rows = ("sX", "Xn", "", "", "", 200, ""), ("wX", "", "", "", "", "", 1200)
    counts = long_table(tmp_path, *rows, more=",travel_time_s,saturation_flow_veh_h")
    found = checked(crossing(tmp_path, 800), tmp_path, counts=counts)
    assert found.table["simulated_s"][0] == pytest.approx(200 / 13.9, rel=0.35)
    assert found.is_met is False
    assert any("against 1,200 in the field" in each for each in found.faults)


def test_a_sound_model_has_no_fault(tmp_path):
    found = checked(crossing(tmp_path), tmp_path)
    assert (found.faults, found.is_met) == ([], None)


def test_a_turn_with_no_green_is_named_by_check_and_by_compare(tmp_path):
    scenario, net = crossing(tmp_path), tmp_path / "net.xml"
    net.write_text(re.sub(r'(<phase .*state=")..', r"\1rr", net.read_text()))
    faults = " ".join(checked(scenario, tmp_path).faults)
    for cause in ("no green for 2 of its turns, from 'sX'", "teleported, most of all near 'sX'"):
        assert cause in faults
    result = sumo_mixed.compare(scenario, methods="none", seeds=1, jobs=1, out=tmp_path / "c")
    assert any("no green for 2" in each for each in result.warnings)


def test_retime_warns_of_the_same_faults(tmp_path):
    done = command(
        "retime", crossing(tmp_path, 2500), "--budget", 8, "--seeds", 1, "--jobs", 1, cwd=tmp_path
    )
    assert "never entered, most of all at 'wX'" in " ".join((done.stdout + done.stderr).split())


def test_drivers_far_from_the_fields_saturation_flow_are_named(tmp_path):
    scenario, routes = crossing(tmp_path, 600), tmp_path / "routes"
    slow = '<routes><vType id="DEFAULT_VEHTYPE" tau="3"/>'
    routes.write_text(routes.read_text().replace("<routes >", slow))
    assert any("queues leave far slower" in each for each in checked(scenario, tmp_path).faults)


def test_a_turn_whose_lane_cannot_be_reached_is_named(tmp_path):
    places = PLACES | {"b": (-18, 0)}
    streets.scenario(tmp_path, places, ["wb", "bX", "Xe", "Xn", "sX"], {"wb bX Xe": 300}, end=300)
    edges, links = tmp_path / "edges", tmp_path / "links"
    edges.write_text(edges.read_text().replace('id="bX"', 'id="bX" numLanes="2"'))
    links.write_text(
        '<connections><connection from="wb" to="bX" fromLane="0" toLane="0"/></connections>'
    )
    run_program(
        "netconvert", "-n", tmp_path / "nodes", "-e", edges, "-x", links, "-o", tmp_path / "net.xml"
    )
    faults = checked(tmp_path / "a.sumocfg", tmp_path).faults
    assert any("On 'bX', no lane leads to a turn's lane" in each for each in faults)


def test_a_gridlock_is_named(tmp_path):
    scenario, net = crossing(tmp_path), tmp_path / "net.xml"
    net.write_text(re.sub(r'(<phase .*state=")..', r"\1rr", net.read_text()))
    scenario.write_text(scenario.read_text().replace("<end", '<time-to-teleport value="-1"/><end'))
    assert any("gridlock, most of all on 'sX'" in k for k in checked(scenario, tmp_path).faults)


def test_a_lane_too_short_for_a_car_is_named(tmp_path):
    faults = checked(crossing(tmp_path, w=(-7, 0)), tmp_path).faults
    assert any("on 'wX' are too short for a car" in each for each in faults)


def test_a_built_model_is_checked_against_other_sheets_by_its_own_table(tmp_path):
    scenario = built(tmp_path, period="17:00-17:15").scenario
    table = checked(scenario, tmp_path, counts=COUNTS, period="17:00-17:15").table
    first_quarter = pd.read_csv(COUNTS / "oak.csv", skiprows=4).iloc[2, 1:13]
    observed = table["observed_veh_h"][table["name"].str.startswith("1 ")]
    assert list(observed) == list(4 * first_quarter)
    own = checked(scenario, tmp_path, counts=scenario.with_name("counts.csv")).table
    assert own.set_index("name")["observed_veh_h"]["11_1 to 1_2.1"] == 620
    assert len(checked(scenario, tmp_path).table) == 0
    assert not (tmp_path / "check" / "validation.png").exists()


@pytest.mark.parametrize(
    ("observed", "simulated", "fhwa", "tag"),
    [
        (100, 150, [True, False], [True]),
        (100, 190, [False, False], [True]),
        (1000, 1010, [True, True], [True]),
        (1000, 1200, [False, False], [False]),
    ],
)
def test_the_standards_by_hand(observed, simulated, fhwa, tag):
    assert geh(150, 100) == pytest.approx(20**0.5)
    row = {"kind": "count", "use": "fitted", "geh": geh(simulated, observed)}
    table = pd.DataFrame([row | {"observed_veh_h": observed, "simulated_veh_h": simulated}] * 10)
    assert [each.is_met for each in judge(table, "FHWA")] == fhwa
    assert [each.is_met for each in judge(table, "TAG")] == tag
