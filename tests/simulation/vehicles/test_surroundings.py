"""What a controller sees of lanes, routes and junctions, against SUMO's own answers."""

import copy
import pickle

import libsumo
import numpy as np
import pytest
from motorway import car, flows, motorway, watch
from streets import scenario

from sumo_mixed.errors import ControllerError


def names():
    """By row, in a view that nothing limits."""
    return sorted(libsumo.vehicle.getIDList())


def test_lanes_know_their_neighbours_and_where_they_lead(tmp_path):
    roads = []
    footway = {"up": '<lane index="0" allow="bus"/>'}
    watch(
        motorway(tmp_path, car("a", lane=1), 2, lanes=footway), lambda road, _: roads.append(road)
    )
    lanes = roads[0].lanes
    named = {lane.name: lane for lane in lanes}
    own = named["taper_1"]
    assert (own.edge, own.index, own.limit_m_s, own.is_internal) == ("taper", 1, 30, False)
    assert [lanes[k].name for k in (own.left, own.right, *own.leads_to)] == [
        *("taper_2", "taper_0", "mid_0")
    ]
    assert (named["taper_0"].leads_to, named["taper_0"].right, named["up_1"].right) == ((), -1, -1)
    assert {lanes[k].name for k in named["mid_0"].leads_to} == {"down_0", "exit_0"}


def test_places_and_distances_along_each_route_are_sumos(tmp_path):
    met = set()

    def look(road, traffic):
        if traffic.time_s < 20:  # so that the first question meets vehicles on their way
            return
        for edge in ("taper", "exit"):
            for name, lane, at_m, to_m in zip(
                names(),
                traffic.lane,
                traffic.lane_position_m,
                traffic.distance_to(edge),
                strict=True,
            ):
                assert at_m == pytest.approx(libsumo.vehicle.getLanePosition(name), abs=1e-6)
                expected = libsumo.vehicle.getDrivingDistance(name, edge, 0)
                expected = expected if expected >= 0 else np.inf
                expected = -at_m if road.lanes[lane].edge == edge else expected
                assert to_m == pytest.approx(expected, abs=0.5), (name, edge)
                met.add((edge, np.sign(to_m) if np.isfinite(to_m) else None))

    watch(motorway(tmp_path, flows(), 160), look)
    assert met == {(edge, kind) for edge in ("taper", "exit") for kind in (1, -1, None)}


def test_neighbours_are_found_across_junctions_with_their_gaps(tmp_path):
    demand = car("a", "joins", 0, 20, 0, departEdge=1) + car("b", "main", 0, 800, 0)
    demand += car("c", "main", 1, 30, 0, departEdge=2) + car("d", "main", 2, 22, 0, departEdge=1)
    found = []

    def look(road, traffic):
        if not found:
            a, b, c, _ = (libsumo.vehicle.getPosition(name)[0] for name in names())
            found.extend([traffic.neighbours([0, 3], side) for side in (1, -1, 0)])
            found.append((c - a - 5, a - b - 5))

    watch(motorway(tmp_path, demand, 2), look)
    left, right, own, gaps_m = found
    assert (left.leader.tolist(), left.follower.tolist()) == ([2, -1], [1, -1])
    assert (left.leader_gap_m[0], left.follower_gap_m[0]) == pytest.approx(gaps_m, abs=0.5)
    assert (left.lane[1], right.lane[0], right.leader_gap_m[0]) == (-1, -1, np.inf)
    assert (right.leader[1], right.follower[1]) == (2, 1)
    assert own.leader.tolist() == own.follower.tolist() == [-1, -1]


def test_neighbours_on_one_edge_are_those_of_a_plain_search(tmp_path):
    overlaps = []

    def look(road, traffic):
        rows, at_m = np.arange(len(traffic)), traffic.lane_position_m
        for side in (1, -1, 0):
            found = traffic.neighbours(rows, side)
            for row in rows:
                ahead = rows[(traffic.lane == found.lane[row]) & (at_m > at_m[row])]
                if len(ahead) and (apart_m := at_m[ahead].min() - at_m[row]) < 250:
                    assert found.leader[row] == ahead[at_m[ahead].argmin()]
                    assert found.leader_gap_m[row] == pytest.approx(apart_m - 5)
                    overlaps.append(apart_m < 5)
                    assert side or found.follower[found.leader[row]] == row

    watch(motorway(tmp_path, flows(), 80), look)
    assert any(overlaps) and len(overlaps) > 1000


def test_a_late_report_gives_a_late_distance(tmp_path):
    """The roadside takes a vehicle to have kept its speed, and this one gains 2.6 m/s²."""
    errors_m = []

    def look(road, traffic):
        if 3 < traffic.time_s < 8:
            true_m = libsumo.vehicle.getDrivingDistance("a", "mid", 0)
            errors_m.append(traffic.distance_to("mid")[0] - true_m)

    base = motorway(tmp_path, car("a", speed=0), 10)
    watch(base, look, {"v2x.latency_s": 2}, centralized=True)
    assert errors_m == pytest.approx([2.6 * 0.5**2 * (1 + 2 + 3 + 4)] * 9)


CROSS = {"c": (0, 0), "w": (-300, 0), "e": (300, 0), "s": (0, -300), "n": (0, 300)}


def test_under_sensing_a_humans_route_and_the_unseen_stay_unknown(tmp_path):
    places = {name.upper() if name == "c" else name: at for name, at in CROSS.items()}
    roads, demand = ["wC", "Ce", "sC", "Cn"], {"wC Ce": 900, "sC Cn": 400}
    base = scenario(tmp_path, places, roads, demand, "--default.lanenumber=2", end=300)
    counts = np.zeros(3, int)

    def look(road, traffic):
        humans = ~traffic.is_cav
        assert np.isinf(traffic.distance_to("Ce")[humans]).all()
        assert (traffic.next_connections().connection[humans] == -1).all()
        beside = traffic.neighbours(traffic.cavs, 1).leader
        assert np.isfinite(traffic.lane_position_m[beside[beside >= 0]]).all()
        counts[:] += humans.sum(), np.isfinite(traffic.distance_to("Ce")).sum(), (beside >= 0).sum()

    watch(base, look, {"sensing.mode": "connected+detectors"}, 0.4)
    assert (counts > 50).all()


@pytest.mark.parametrize(
    "words", [(), ("--no-internal-links",), ("--sidewalks.guess", "--crossings.guess")]
)
def test_a_junction_with_no_signal_shows_its_conflicts_and_right_of_way(tmp_path, words):
    roads = ["wc", "ce", "ec", "cw", "sc", "cn"]
    base = scenario(tmp_path, CROSS, roads, {"wc ce": 500, "sc cn": 300}, *words, end=250)
    seen, turns = [], set()

    def look(road, traffic):
        seen.append(road)
        connection, distance_m = traffic.next_connections()
        for name, number, to_m in zip(names(), connection, distance_m, strict=True):
            way = libsumo.vehicle.getRoute(name)
            assert (number < 0) == (libsumo.vehicle.getRoadID(name) == way[1])
            if number >= 0:
                own = road.connections[number]
                assert (road.lanes[own.from_lane].edge, road.lanes[own.to_lane].edge) == way
                driven_m = libsumo.vehicle.getDistance(name) + 5.1
                assert to_m == pytest.approx(road.lanes[own.from_lane].length_m - driven_m, abs=0.1)
                turns.add((way, bool(to_m < 0)))
        if len(seen) == 1:
            for own in road.connections:
                start, end = (road.lanes[k].name for k in (own.from_lane, own.to_lane))
                ahead = {road.lanes[road.connections[k].from_lane].name for k in own.yields_to}
                assert ahead == {k for k in libsumo.lane.getFoes(start, end) if k[0] != ":"}

    watch(base, look)
    lanes, connections = seen[0].lanes, seen[0].connections
    number = {lanes[k.from_lane].edge + lanes[k.to_lane].edge: n for n, k in enumerate(connections)}
    major, minor = (connections[number[way]] for way in ("wcce", "sccn"))
    assert number["sccn"] in major.conflicts and number["eccw"] not in major.conflicts
    assert (number["wcce"] in minor.yields_to) != (number["sccn"] in major.yields_to)
    assert (major.junction, major.turn, major.has_signal) == ("c", "s", False)
    assert len(turns) == (2 if "--no-internal-links" in words else 4)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda traffic: traffic.distance_to("tapr"), "'tapr'; did you mean 'taper'"),
        (lambda traffic: traffic.neighbours([0], 2), "side = 2"),
        (lambda traffic: pickle.loads(pickle.dumps(traffic)).distance_to("up"), "the engine"),
        (lambda traffic: copy.deepcopy(traffic).next_connections(), "the engine"),
    ],
)
def test_a_bad_question_is_named(tmp_path, ask, message):
    with pytest.raises(ControllerError, match=message):
        watch(motorway(tmp_path, car("a"), 3), lambda _, traffic: ask(traffic))
