"""Changes to a generated scenario that must change no result."""

import random
import shutil
import xml.etree.ElementTree as ET
from dataclasses import replace

import pandas as pd
import pytest
from generator import SEEDS, drawn_and_run, plain_sumo
from hidden import check_views
from support import _run, apart, figures

pytestmark = pytest.mark.slow

DEMAND = "network.demand_scale"
TABLES = ("trips", "people", "approaches", "links", "junctions")
_DRAWS = ("random lanes", "random-depart-offset", "scale", "calibrator", "rerouter")
REGULAR = {"no random demand": True} | dict.fromkeys(
    (*_DRAWS, "device.rerouting.probability"), False
)
"""Once a flow is written out, SUMO deals its random numbers to other vehicles and people."""
_NUMBERING = ["id", "first_movement"]


def copy_of(drawn):
    folder = shutil.copytree(drawn.config.parent, drawn.config.parent.with_name("respelled"))
    return folder / drawn.config.name


def regrouped(drawn):
    """Gives each link its own letter, or if it has one, one to all of a road's that are alike."""
    config = copy_of(drawn)
    files = {
        path: ET.parse(path) for path in map(config.with_name, ("drawn.net.xml", "drawn.add.xml"))
    }
    links = [link for tree in files.values() for link in tree.iterfind("connection[@tl]")]
    for name in {link.get("tl") for link in links}:
        phases = [
            p for tree in files.values() for p in tree.iterfind(f"tlLogic[@id='{name}']/phase")
        ]
        letters = {}
        for link in (link for link in links if link.get("tl") == name):
            for key in {"linkIndex", "linkIndex2"} & link.attrib.keys():
                column = "".join(phase.get("state")[int(link.get(key))] for phase in phases)
                owner = len(letters) if "shared indices" in drawn.features else link.get("from")
                link.set(key, str(letters.setdefault((column, owner), len(letters))))
        for number, phase in enumerate(phases):
            phase.set("state", "".join(column[number] for column, _ in letters))
    for path, tree in files.items():
        tree.write(path)
    return config


def written_out(drawn):
    """Lists the vehicles of each flow, under the names that SUMO gives them."""
    config = copy_of(drawn)
    routes = ET.parse(path := config.with_name("drawn.rou.xml"))
    root = routes.getroot()
    for flow in root.findall("flow"):
        root.remove(flow)
        times_s = range(*(int(flow.attrib.pop(key)) for key in ("begin", "end", "period")))
        for number, depart_s in enumerate(times_s):
            own = {"id": f"{flow.get('id')}.{number}", "depart": str(depart_s)}
            kind = "vehicle" if flow.get("route") else "trip"
            ET.SubElement(root, kind, flow.attrib | own).extend(flow)
    root[:] = sorted(root, key=lambda each: float(each.get("depart") or each.get("begin")))
    routes.write(path)
    return config


def assert_same_tables(first, second):
    for name in TABLES:
        ours, theirs = (getattr(each.recording, name) for each in (first, second))
        ours, theirs = (
            table.drop(columns=_NUMBERING, errors="ignore")
            .sort_values(list(table.select_dtypes("str")[:1]))
            .reset_index(drop=True)
            for table in (ours, theirs)
        )
        pd.testing.assert_frame_equal(ours, theirs, obj=name)
    numbers = [{k: float(v) for k, v in figures(each).items()} for each in (first, second)]
    assert numbers[0] == pytest.approx(numbers[1], nan_ok=True)


def skip_where_sumo_differs(drawn, respelled, seed):
    """Its own actuation goes by letters, and the order of loading can break a tie between cars."""
    trips = []
    for name, config in (("first", drawn.config), ("second", respelled)):
        plain = plain_sumo(replace(drawn, config=config), config.parent.with_name(name), seed + 1)
        trips.append({each.get("id"): each.get("timeLoss") for each in plain.iter("tripinfo")})
    if trips[0] != trips[1]:
        pytest.skip("plain SUMO does not take the two for one scenario")


def run_on(config, method, settings, seed):
    return apart(method, settings, 0.5, seed + 1, {"network.file": str(config)})


@pytest.mark.parametrize("seed", SEEDS)
def test_grouping_a_signals_letters_changes_no_table(seed, tmp_path):
    drawn, rng = drawn_and_run(tmp_path, seed)[0], random.Random(seed)
    method = rng.choice(["none", "none", "actuated", "greedy"] if drawn.can_be_timed else ["none"])
    settings = {"sensing.mode": rng.choice(["all", "detectors"])}  # a CAV reports its letter
    print(drawn.features, method, settings)
    configs = drawn.config, regrouped(drawn)
    try:
        assert_same_tables(*(run_on(config, method, settings, seed) for config in configs))
    except AssertionError:
        if method == "none":
            skip_where_sumo_differs(drawn, configs[1], seed)
        raise


@pytest.mark.parametrize("seed", SEEDS)
def test_flows_and_their_vehicles_give_the_same_tables(seed, tmp_path):
    drawn = drawn_and_run(tmp_path, seed, REGULAR)[0]
    print(drawn.features)
    configs = drawn.config, written_out(drawn)
    try:
        assert_same_tables(*(run_on(config, "brisk", {}, seed) for config in configs))
    except AssertionError:
        skip_where_sumo_differs(drawn, configs[1], seed)
        raise


@pytest.mark.parametrize("seed", SEEDS)
def test_a_demand_just_above_one_is_a_demand_of_one(seed, tmp_path):
    is_regular = seed % 2
    drawn = drawn_and_run(tmp_path, seed, REGULAR if is_regular else {"calibrator": False})[0]
    print(drawn.features)
    outcomes = [run_on(drawn.config, "none", {DEMAND: scale}, seed) for scale in (1, 1.0001)]
    trips = [each.recording.trips.set_index("vehicle").sort_index() for each in outcomes]
    if len(copies := trips[1].index.difference(trips[0].index)):
        assert len(copies) == 1 and "#" in copies[0]
        pytest.skip("the ten-thousandth has come to a whole vehicle")
    given = ["type", "due_s", "is_cav"]
    pd.testing.assert_frame_equal(trips[0][given], trips[1][given], atol=1e-3, rtol=0)
    people = [sorted(each.recording.people.person) for each in outcomes]
    assert people[0] == people[1] or "scale" in drawn.features
    if is_regular:
        try:
            assert_same_tables(*outcomes)
        except AssertionError:
            skip_where_sumo_differs(drawn, written_out(drawn), seed)
            raise


@pytest.mark.parametrize("seed", SEEDS)
def test_no_view_changes_with_what_is_hidden_from_it(seed, tmp_path):
    drawn, rng = drawn_and_run(tmp_path, seed, {"no signal": False})[0], random.Random(seed)
    radio = {"v2x.range_m": 60, "v2x.latency_s": rng.choice([0, 1])}
    sensors = {"sensing.mode": rng.choice(["connected", "detectors", "connected+detectors"])}
    settings = rng.choice([radio, sensors, radio | sensors])
    settings |= {"simulation.sumo_options": ["--end", str(drawn.begin_s + 80 * drawn.step_s**0.5)]}
    print(drawn.features, settings)
    run = _run("cacc", settings, 0.5, seed + 1, {"network.file": str(drawn.config)})
    assert check_views(run, tmp_path) > 0
