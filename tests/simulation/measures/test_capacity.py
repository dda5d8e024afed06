"""V/C and its parts, against a junction worked by hand.

West has 40 s of green in a cycle of 86 s. Its drivers are all alike, so a standing queue leaves at
one headway, which a detector in plain SUMO measures.
"""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from crossroads import Crossroads, flow, walkers
from generator import tag
from support import simulate

from sumo_mixed.simulation.measures.service import level_of_service

CYCLE_S, GREEN_S, END_S = 86, 40, 1290
WARM = {"simulation.warm_up_s": 56}


def crossroads(folder, west_veh_h, kind="steady", until=END_S, **options):
    demand = flow("west", 3600 / west_veh_h, until, kind=kind) + flow("south", 20, until)
    return Crossroads(folder, demand, **{"end": END_S} | options)


def approach(outcome, edge="W"):
    return outcome.recording.approaches.set_index("approach").loc[edge]


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """Saturation flow and capacity, from the times at which plain SUMO's vehicles pass the line."""
    loop = tag("instantInductionLoop", id="line", lane="W_0", pos=299.9, file="line.xml")
    jam = crossroads(tmp_path_factory.mktemp("hand"), 1400, more=loop)
    jam.plain()
    records = ET.parse(jam.folder / "line.xml").getroot()
    times_s = np.array([float(r.get("time")) for r in records if r.get("state") == "enter"])
    greens = [times_s[(times_s + 10) // CYCLE_S == cycle] for cycle in range(3, 14)]
    headway_s = np.mean([np.diff(green[3:]).mean() for green in greens])
    return 3600 / headway_s, np.mean([len(green) for green in greens]) * 3600 / CYCLE_S


def test_below_capacity(by_hand, tmp_path):
    (saturation, capacity), outcome = by_hand, crossroads(tmp_path, 600).run(settings=WARM)
    west, red_s = approach(outcome), CYCLE_S - GREEN_S
    assert west.demand_veh_h == pytest.approx(600, rel=0.01)
    assert west.flow_veh_h == pytest.approx(600, rel=0.03)
    assert west.saturation_flow_veh_h == pytest.approx(saturation, rel=0.04)
    assert west.saturation_source == "measured"
    assert west.green_share == pytest.approx(GREEN_S / CYCLE_S, abs=0.005)
    assert west.capacity_veh_h == pytest.approx(capacity, rel=0.04)
    assert west.volume_to_capacity == pytest.approx(600 / capacity, rel=0.04)
    # Uniform arrivals: Webster's first term, and the vehicles that stop until the queue is gone.
    uniform_s = red_s**2 / (2 * CYCLE_S * (1 - 600 / saturation))
    assert west.delay_s == pytest.approx(uniform_s, abs=2.5)
    stopped = 600 / 3600 * red_s / (1 - 600 / saturation)
    assert west.queue_95_m == pytest.approx(7.5 * stopped, abs=10)
    assert west.queue_95_veh == pytest.approx(600 / 3600 * red_s, abs=1.5)
    assert outcome.metrics["critical_volume_to_capacity"] == west.volume_to_capacity
    assert outcome.metrics["throughput_veh_h"] == pytest.approx(780, rel=0.03)
    # Two or three vehicles a green say nothing of saturation, and nobody comes from the north.
    assert approach(outcome, "S").saturation_source == "network"
    assert approach(outcome, "S").volume_to_capacity == pytest.approx(180 / capacity, rel=0.06)
    assert approach(outcome, "N2").volume_to_capacity == 0
    (junction,) = outcome.recording.junctions.itertuples()
    assert junction.demand_veh_h == pytest.approx(780, rel=0.01)
    assert junction.volume_to_capacity == west.volume_to_capacity


@pytest.mark.parametrize(
    "options",
    [{}, {"max_depart_delay": 20}, {"max_depart_delay": 0}, {"end": -1}],
    ids=["waiting to enter", "dropped", "dropped unseen", "run until empty"],
)
def test_above_capacity_all_who_wanted_to_pass_count(options, by_hand, tmp_path):
    outcome = crossroads(tmp_path, 1400, **options).run(settings=WARM)
    west, capacity = approach(outcome), by_hand[1]
    assert west.demand_veh_h == pytest.approx(1400, rel=0.01)
    assert west.flow_veh_h == pytest.approx(capacity, rel=0.03)
    assert west.volume_to_capacity == pytest.approx(1400 / capacity, rel=0.03)
    assert west.level_of_service == "F" and west.queue_95_m > 280
    assert outcome.metrics["throughput_veh_h"] == pytest.approx(capacity + 180, rel=0.04)
    if not options:
        assert west.queue_95_veh == pytest.approx((1400 - capacity) * END_S / 3600, rel=0.1)


def test_unrouted_trips_that_wait_to_enter_count(tmp_path):
    trips = (tag("trip", id=i, depart=2 * i, from_="W", to="E", type="steady") for i in range(200))
    outcome = Crossroads(tmp_path, "".join(trips)).run()
    assert (outcome.recording.trips.fate == "never_entered").sum() > 50
    assert approach(outcome).demand_veh_h == pytest.approx(1800, rel=0.01)


def test_saturation_flow_shows_the_drivers_headway(by_hand, tmp_path):
    slow = tag("vType", id="slow", sigma=0, speedDev=0, tau=1.5)
    west = approach(crossroads(tmp_path, 600, "slow", more=slow).run())
    assert 3600 / west.saturation_flow_veh_h == pytest.approx(3600 / by_hand[0] + 0.5, abs=0.1)


def test_spillback_lowers_capacity_and_not_saturation_flow(by_hand, tmp_path):
    sign = tag("variableSpeedSign", tag("step", time=0, speed=0.8), id="slow", lanes="E_0")
    outcome = crossroads(tmp_path, 600, more=sign).run(settings={"simulation.warm_up_s": 500})
    west = approach(outcome)
    assert west.capacity_veh_h == pytest.approx(west.flow_veh_h, rel=0.05)
    assert west.volume_to_capacity > 1.5


def test_a_turn_that_gives_way_has_less_capacity_than_its_green(tmp_path):
    demand = flow("west", 6, 600) + flow("north", 6, 600)
    outcome = Crossroads(tmp_path, demand, "grG:40 yry:3 rGr:40 ryr:3", end=600).run()
    west, north = approach(outcome), approach(outcome, "N2")
    assert north.green_share == pytest.approx(west.green_share, abs=0.001)
    assert west.capacity_veh_h == pytest.approx(west.flow_veh_h, rel=0.05)
    assert north.volume_to_capacity < 1 < west.volume_to_capacity


def test_an_adaptive_signal_is_not_failed_for_those_who_wait_at_the_end(tmp_path):
    outcome = crossroads(tmp_path, 600, end=500).run("max-pressure")
    assert 0.3 < outcome.metrics["critical_volume_to_capacity"] <= 1
    assert approach(outcome).green_share > GREEN_S / CYCLE_S


def test_with_no_queue_saturation_flow_is_assumed_and_crossings_are_no_approach(tmp_path):
    scenario = Crossroads(tmp_path, flow("west", 10, 400) + walkers(30), "Grrr:400", crossing=3)
    table = scenario.run().recording.approaches
    assert sorted(table.approach) == ["N2", "S", "W"] and set(table.lanes) == {1}
    assert set(table.saturation_source) == {"assumed"}
    assert table.volume_to_capacity.max() == pytest.approx(360 / 1800, rel=0.02)


def test_a_network_without_signals_has_no_approaches():
    outcome = simulate("none", base={"network.kind": "ring", "network.duration_s": 30})
    assert outcome.recording.approaches.empty
    assert np.isnan(outcome.metrics["critical_volume_to_capacity"])


def test_each_vehicle_passes_once_under_ballistic_integration(tmp_path):
    demand = flow("west", 7, kind="DEFAULT_VEHTYPE") + flow("south", 40)
    recording = Crossroads(tmp_path, demand, step_method__ballistic=True).run().recording
    assert recording.junctions.vehicles.item() == recording.approaches.vehicles.sum() == 34


def test_levels_of_service():
    delays_s = [0, 10, 10.1, 20, 35, 35.1, 55, 80, 80.1]
    assert "".join(level_of_service(each) for each in delays_s) == "AABBCDDEF"
    assert level_of_service(np.nan) is None
