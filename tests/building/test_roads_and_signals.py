"""A built network has the file's lanes, and plain SUMO runs the file's timings on it."""

import xml.etree.ElementTree as ET
from itertools import groupby

import pytest
from main_street import UTDF, built, edited, long_table
from support import apart

from sumo_mixed import InputError
from sumo_mixed.building.xml import read_net, roads, turns
from sumo_mixed.formats.utdf import read_utdf
from sumo_mixed.simulation.sumo.installation import run_program

PRETIMED = "Control Type,2,3", "Control Type,2,0"


def net_of(model):
    return read_net(model.scenario.with_name("network.net.xml"))


def test_an_approach_has_its_bay_its_shared_lane_its_name_and_its_speed(tmp_path):
    net = net_of(built(tmp_path))
    eastbound = net.getEdge("1_2")
    lanes = {
        links[0].getDirection(): sorted(link.getFromLane().getIndex() for link in links)
        for links in turns(eastbound).values()
    }
    assert lanes == {"r": [0], "s": [0, 1], "l": [2]}
    assert eastbound.getLength() == pytest.approx(200 * 0.3048, abs=5)
    assert net.getEdge("1_2.1").getLaneNumber() == 2
    assert (eastbound.getName(), eastbound.getSpeed()) == ("Main Street", 15.65)


def greens_s(model, start, end):
    """When each green of a turn starts within the cycle, and how long it lasts."""
    net, folder = net_of(model), model.scenario.parent
    link = turns(net.getEdge(start))[net.getEdge(end)][0]
    event = f'<timedEvent type="SaveTLSStates" source="{link.getTLSID()}" dest="states.xml"/>'
    (folder / "a.xml").write_text(f"<additional>{event}</additional>")
    end_s = str(model.period.begin_s)
    run_program("sumo", "-c", model.scenario, "-a", folder / "a.xml", "--end", end_s)
    states = ET.parse(folder / "states.xml").getroot()
    runs = groupby(states, lambda each: each.get("state")[link.getTLLinkIndex()])
    greens = [list(steps) for letter, steps in runs if letter == "G"][2:-1]
    assert len(greens) >= 2
    return [(float(steps[0].get("time")) % 90, len(steps) / 2) for steps in greens]


@pytest.mark.parametrize(
    ("changes", "start_s"),
    [
        ([], 25),
        ([("Referenced To,2,0", "Referenced To,2,1")], (25 - 31) % 90),
        ([("BRP,2,111,112", "BRP,2,112,111")], 10),  # phase 6 is then the later to start
        ([("BRP,2,111,112,211,212,121,122,221,222", "BRP,2,111,112,211,311,121,122,221,321")], 25),
    ],
    ids=["start of green", "start of yellow", "lagging left", "three barriers"],
)
def test_a_pretimed_green_starts_at_its_offset(tmp_path, changes, start_s):
    model = built(tmp_path, edited(tmp_path, PRETIMED, *changes))
    for green in greens_s(model, "1_2", "2_12"):
        assert green == pytest.approx((start_s, 31), abs=1)


def test_a_coordinated_green_may_start_early_but_ends_on_time(tmp_path):
    greens = greens_s(built(tmp_path), "1_2", "2_12")
    ends_s = [(start_s + length_s) % 90 for start_s, length_s in greens]
    assert ends_s == pytest.approx([25 + 31] * len(greens), abs=1)
    assert max(length_s for _, length_s in greens) > 33


OWN_RIGHT = (
    ("Lanes,2,1,1,0,1,1,0,1,2,0", "Lanes,2,1,1,0,1,1,0,1,2,1"),
    ("Shared,2,0,2,,0,2,,0,2", "Shared,2,0,2,,0,2,,0,0"),
    ("Volume,2,50,90,60,60,100,60,80,630,60", "Volume,2,50,90,60,60,100,60,80,330,600"),
)


@pytest.mark.parametrize(
    ("record", "bypasses"),
    [
        ("Right Channeled,2,,,,,,,,,1", True),
        ("Right Channeled,2,,,,,,,,,2", True),
        ("PermPhase1,2,,,,,,,,,-1", True),
        ("Right Channeled,2,,,,,,,,,4", False),
    ],
    ids=["yield", "free", "free phase", "signal"],
)
def test_a_channelled_right_is_never_stopped_by_its_signal(tmp_path, record, bypasses):
    file = edited(tmp_path, *OWN_RIGHT, ("IdealFlow,2", f"{record}\nIdealFlow,2"))
    model = built(tmp_path, file, signals=["elm avenue"], period="0:10-0:25")
    outcome = apart("none", penetration=0, base={"network.file": str(model.scenario)})
    groups = outcome.recording.movements.set_index("lane_group")
    assert (groups["green_share"]["EBR"] == 1) == bypasses and groups["green_share"]["EBT"] < 0.7
    assert outcome.metrics["collisions"] == outcome.metrics["signal_violations"] == 0
    # The cross street's traffic into the same road has priority, and so a few still wait.
    assert (groups["delay_s"]["EBR"] < 5) == bypasses


def test_one_controller_runs_two_nodes(tmp_path):
    text = UTDF.read_text("utf-8").partition("[Timeplans]")[2]
    others = [(f"{line}\n", "") for line in text.splitlines() if line.split(",")[1:2] == ["1"]]
    both = "Offset,2,25", "Offset,2,25\nNode 0,2,2\nNode 1,2,1"
    model = built(tmp_path, edited(tmp_path, *others, PRETIMED, both))
    assert [each.getID() for each in net_of(model).getTrafficLights()] == ["2"]
    for turn in (("11_1", "1_2.1"), ("1_2", "2_12")):
        assert greens_s(model, *turn)[0] == pytest.approx((25, 31), abs=1)


def test_timings_with_no_roads_go_onto_a_network_by_the_table(tmp_path):
    network = built(tmp_path / "first").scenario.with_name("network.net.xml")
    timing = edited(tmp_path, ("[Nodes]", "[A]"), ("[Links]", "[B]"), PRETIMED)
    with pytest.raises(InputError, match="give this one as --timing"):
        built(tmp_path, timing)
    (table := tmp_path / "mine.csv").write_text("junction,utdf\n1,2\n")
    model = built(tmp_path, network, timing=timing, junctions=table)
    assert greens_s(model, "11_1", "1_2.1")[0] == pytest.approx((25, 31), abs=1)
    assert "These signals were given no real timing: 2." in model.notes


def test_a_node_is_the_same_however_its_number_is_spelt(tmp_path):
    changes = ("Up Node,1,13,", "Up Node,1.0,1.3E+01,"), ("Up ID,2,15", "Up ID,2,15.0")
    assert read_utdf(edited(tmp_path, *changes)) == read_utdf(UTDF)


def test_signals_cuts_out_a_junction(tmp_path):
    net = net_of(built(tmp_path, signals=["elm avenue"]))
    assert [each.getID() for each in net.getTrafficLights()] == ["2"]
    with pytest.raises(InputError, match="Elm Avenue"):
        built(tmp_path, signals=["Elm Avenu"])


def test_what_is_not_carried_over_is_listed(tmp_path):
    notes = built(tmp_path, edited(tmp_path, ("Volume,2", "BusStops,2,0,4\nVolume,2"))).notes
    assert "Not carried over: bus blockages, at the UTDF nodes 2." in notes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("Volume,", "Other,"), "has no volumes"),
        (("Volume,2,50", "Volume,2,fifty"), r"line \d+: 'fifty' is not a number"),
        (("[Lanes]", "[Other]"), "is no UTDF file"),
        (("\n16,1,1200,700", ""), "the node 16"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        built(tmp_path, edited(tmp_path, change))
    assert not (tmp_path / "model" / "scenario.sumocfg").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<configuration><net-file value="a"/></configuration>', r"mine\.xml is neither"),
        ('<net version="1.20"></net>', r"mine\.xml has no road"),
        ('<net version="1.20"><edge', r"cannot read .*mine\.xml as a SUMO network"),
    ],
)
def test_a_file_that_is_no_network_is_named(tmp_path, text, cause):
    (tmp_path / "mine.xml").write_text(text)
    with pytest.raises(InputError, match=cause):
        built(tmp_path, tmp_path / "mine.xml")


def test_a_files_volumes_have_no_peak_hour(tmp_path):
    with pytest.raises(InputError, match="only counts show a peak hour"):
        built(tmp_path, period="AM")


def write_map(folder):
    places = {1: (0, 0), 2: (-3, 0), 3: (3, 0), 4: (0, -3), 5: (0, 3), 6: (3, 3)}
    ways = [
        ((2, 1, 3), "primary", "W Main St"),
        ((4, 1, 5), "tertiary", "Oak Ave"),
        ((3, 6), "footway", "A path"),
    ]
    signal = '<tag k="highway" v="traffic_signals"/>'
    parts = [
        f'<node id="{k}" lon="{10 + x / 1000}" lat="{40 + y / 1000}">{signal * (k == 1)}</node>'
        for k, (x, y) in places.items()
    ]
    for number, (nodes, kind, name) in enumerate(ways, 1):
        tags = f'<tag k="highway" v="{kind}"/><tag k="name" v="{name}"/>'
        parts += [f'<way id="{number}">', *(f'<nd ref="{k}"/>' for k in nodes), tags, "</way>"]
    (folder / "map.osm").write_text(f'<osm version="0.6">{"".join(parts)}</osm>')
    return folder / "map.osm"


def test_a_map_takes_its_timing_by_street_names_or_says_that_it_has_none(tmp_path):
    timed = built(tmp_path, write_map(tmp_path), timing=UTDF)
    assert {each.name: each.flow_veh_h for each in timed.counts}["1 EBT"] == 620
    assert {edge.getName() for edge in roads(net_of(timed))} == {"W Main St", "Oak Ave"}
    assert greens_s(timed, "1#0", "1#1")
    assert not any("no real timing" in each for each in timed.notes)
    counts = [long_table(tmp_path, ("1#0", "", 0, 900, 50))]
    untimed = built(tmp_path, tmp_path / "map.osm", counts=counts)
    assert "These signals were given no real timing: 1." in untimed.notes
    with pytest.raises(InputError, match="is the box inside the map"):
        built(tmp_path, tmp_path / "map.osm", counts=counts, box=(0, 0, 1, 1))
