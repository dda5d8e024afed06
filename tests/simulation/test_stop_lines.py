"""Measures go by lanes and links, however a signal's letters are spelt."""

import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from generator import tag
from rl.episodes import play
from support import Hog, apart
from surveyed import Surveyed

from sumo_mixed.retiming.webster import webster_genes
from sumo_mixed.rl import parallel_env
from sumo_mixed.simulation.sumo.installation import run_program

TYPES = tag("vType", id="car") + tag("vType", id="bike", vClass="bicycle")


def flows(periods_s, kind="car"):
    """From the edges at the two ends of each route."""
    common = {"type": kind, "begin": 0, "end": 200, "departLane": "best", "departSpeed": "max"}
    return "".join(
        tag("flow", id=kind + start + end, from_=start, to=end, period=period_s, **common)
        for (start, end), period_s in periods_s.items()
    )


def street(folder, demand, *options, signals="A", lanes=2, connections="", end=300):
    """From west to east through signals 25 m apart, each with roads from the north and south."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    nodes = tag("node", id="w", x=-250, y=0) + tag("node", id="e", x=250, y=0)
    edges = ""
    for place, name in enumerate(signals):
        nodes += tag("node", id=name, x=25 * place, y=0, type="traffic_light", tl="J")
        for side, y in ((f"n{place}", 150), (f"s{place}", -150)):
            nodes += tag("node", id=side, x=25 * place, y=y)
            edges += tag("edge", id=side + name, from_=side, to=name)
            edges += tag("edge", id=name + side, from_=name, to=side)
    for a, b in zip("w" + signals, signals + "e", strict=True):
        edges += tag("edge", id=a + b, from_=a, to=b, numLanes=lanes)
        edges += tag("edge", id=b + a, from_=b, to=a, numLanes=lanes)
    words = ["--no-turnarounds", "--tls.cycle.time", "60", *options]
    for kind, text in (("node", nodes), ("edge", edges), ("connection", connections)):
        (folder / kind).write_text(tag(f"{kind}s", text))
        words += [f"--{kind}-files", folder / kind]
    run_program("netconvert", *words, "-o", folder / "net.xml")
    (folder / "rou.xml").write_text(tag("routes", demand))
    (folder / "add.xml").write_text(
        tag("additional", TYPES + tag("edgeData", id="cars", file="edges.xml", vTypes="car"))
    )
    files = {"net-file": "net.xml", "route-files": "rou.xml", "additional-files": "add.xml"}
    settings = (tag(name, value=value) for name, value in (files | {"end": end}).items())
    (folder / "test.sumocfg").write_text(tag("configuration", "".join(settings)))
    return folder / "test.sumocfg"


def run(config, method="none", settings=None):
    return apart(method, settings, 0.3, base={"network.file": str(config)})


def assert_counts_are_sumos(config, approaches):
    run_program("sumo", "-c", config, "--seed", "1")
    edges = ET.parse(config.with_name("edges.xml")).iter("edge")
    left = {edge.get("id"): int(edge.get("left")) for edge in edges}
    assert approaches.passed.tolist() == [left.get(edge, 0) for edge in approaches.approach]


@pytest.fixture(scope="module")
def spellings(tmp_path_factory):
    """Three lanes and a cycle lane, with a letter for each link, and then with shared letters."""
    demand = flows({("wA", "Ae"): 3, ("wA", "An0"): 17, ("eA", "Aw"): 5, ("n0A", "As0"): 11})
    demand += flows({("wA", "Ae"): 9}, "bike")
    folder = tmp_path_factory.mktemp("spellings")
    return [
        street(folder, demand, "--bikelanes.guess", *more, lanes=3)
        for more in ([], ["--tls.group-signals"])
    ]


def test_shared_letters_change_no_table_and_bicycles_are_no_cars(spellings):
    single, shared = (run(config).recording for config in spellings)
    assert len(shared.signals.state[0]) < len(single.signals.state[0])
    pd.testing.assert_frame_equal(single.approaches, shared.approaches)
    pd.testing.assert_frame_equal(single.junctions, shared.junctions)
    west = shared.approaches.set_index("approach").loc["wA"]
    assert (west.lanes, west.vehicles) == (3, 67 + 12)
    assert_counts_are_sumos(spellings[1], shared.approaches)


def test_shared_letters_hide_no_lane_from_the_detectors(spellings):
    single, shared = (run(k, Hog, {"sensing.mode": "detectors"}).metrics for k in spellings)
    assert shared["queue_veh"] == single["queue_veh"] > 0
    assert shared["queue_error_veh"] == pytest.approx(single["queue_error_veh"], rel=0.1)


def test_shared_letters_change_neither_websters_plan_nor_the_queue_model(spellings):
    found = [Surveyed(config) for config in spellings]
    single, shared = (each.space.plan(webster_genes(each.space, each.survey)) for each in found)
    assert single == shared
    np.testing.assert_array_equal(*(each.model.replay(np.array([single]))[0] for each in found))


def episode(config):
    """Each step's observation, with its reward at the end."""
    env = parallel_env(config, agents="signals", observation="approaches", reward="queue")
    steps = play(env, lambda *_: 0)
    env.close()
    return np.array([[*step[0]["J"], step[1]["J"]] for step in steps])


def test_shared_letters_hide_no_lane_from_an_agent(spellings):
    single, shared = map(episode, spellings)
    np.testing.assert_array_equal(single, shared)
    assert shared[:, -1].sum() < -100


def slip_turn(folder, lanes):
    """The right turn from the west has no light. With two lanes, it has one of them to itself."""
    links = tag("connection", from_="wA", to="As0", fromLane=0, toLane=0, uncontrolled=True)
    links += tag("connection", from_="wA", to="Ae", fromLane=lanes - 1, toLane=0)
    demand = flows({("wA", "Ae"): 10, ("wA", "As0"): 8})
    return street(folder, demand, lanes=lanes, connections=links)


@pytest.mark.parametrize("lanes", [1, 2])
def test_a_turn_with_no_light_counts(tmp_path, lanes):
    approaches = run(config := slip_turn(tmp_path, lanes)).recording.approaches
    west = approaches.set_index("approach").loc["wA"]
    assert (west.lanes, west.vehicles) == (lanes, 20 + 25)
    assert west.demand_veh_h == pytest.approx(360 + 450, rel=0.03)
    assert_counts_are_sumos(config, approaches)


def test_an_agent_sees_the_lane_of_a_turn_with_no_light(tmp_path):
    stages, lanes = 2, 2 + 2 + 1 + 1
    densities = episode(slip_turn(tmp_path, 2))[:, stages + 1 : -1 - lanes]
    assert densities.shape[1] == lanes and np.count_nonzero(densities.max(axis=0)) == 2


@pytest.mark.parametrize("signals", ["AB", "ABC"])
def test_a_joined_signal_counts_a_vehicle_once(tmp_path, signals):
    last = signals[-1]
    demand = flows({("wA", f"{last}e"): 8, (f"e{last}", "Aw"): 10, ("n0A", "As0"): 20})
    config = street(tmp_path, demand, signals=signals, lanes=1, end=900)
    recording = run(config).recording
    (junction,) = recording.junctions.itertuples()
    assert junction.vehicles == len(recording.trips) == 25 + 20 + 10
    assert junction.delay_s == pytest.approx(recording.trips.delay_s.mean(), abs=2)
    assert junction.approach_delay_s == pytest.approx(junction.delay_s, abs=4)
    assert junction.demand_veh_h == pytest.approx(450 + 360 + 180, rel=0.05)
    assert_counts_are_sumos(config, recording.approaches)
