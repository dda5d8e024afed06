"""Control delay is what plain SUMO's vehicles lose beyond those of a road that is always green."""

import numpy as np
import pytest
from crossroads import TWO_STAGES, Crossroads, flow, logic
from generator import tag

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.report.sections import ranking

ALWAYS_GREEN = "GGG:99"


def dawdlers(way, period, end=600):
    return flow(way, period, end, kind="DEFAULT_VEHTYPE")


def plain_delay_s(road, way):
    trips = (trip for trip in road.plain() if trip["id"].startswith(way))
    return np.mean([trip["timeLoss"] + trip["departDelay"] for trip in trips])


def approach(road, edge="W"):
    return road.run().recording.approaches.set_index("approach").loc[edge]


@pytest.mark.parametrize("period_s", [3, 1], ids=["busy", "more than can enter"])
def test_it_is_zero_where_the_light_is_always_green(tmp_path, period_s):
    west = approach(Crossroads(tmp_path, dawdlers("west", period_s, 200), ALWAYS_GREEN))
    assert west.delay_s == 0 and west.level_of_service == "A" and west.time_loss_s > 3
    assert not west.queue_reaches_edge


@pytest.mark.parametrize(
    ("way", "edge", "period_s", "others", "program"),
    [
        ("west", "W", 12, "", TWO_STAGES),
        ("west", "W", 4, "", TWO_STAGES),
        ("north", "N2", 9, dawdlers("south", "exp(0.15)"), "rGg:99"),
        ("west", "W", 6, "", "grr:99"),
    ],
    ids=["light", "waiting to enter", "giving way", "nobody to give way to"],
)
def test_it_is_the_loss_that_the_signal_adds(tmp_path, way, edge, period_s, others, program):
    demand = dawdlers(way, period_s)
    road = Crossroads(tmp_path, demand + others, program, end=1200)
    free = Crossroads(tmp_path, demand, ALWAYS_GREEN, end=1200)
    added_s, ours = plain_delay_s(road, way) - plain_delay_s(free, way), approach(road, edge)
    assert ours.delay_s == pytest.approx(added_s, abs=1, rel=0.06)
    assert ours.queue_reaches_edge == (period_s == 4)


def test_delay_alone_sets_the_level_of_service(tmp_path):
    demand = flow("west", 4, 400) + flow("south", 10, 400)
    recording = Crossroads(tmp_path, demand, "Grr:26 yrr:3 rGr:5 ryr:3").run().recording
    south = recording.approaches.set_index("approach").loc["S"]
    (junction,) = recording.junctions.itertuples()
    assert (
        south.volume_to_capacity > 1
        and 35 < south.delay_s < 55
        and 10 < junction.approach_delay_s < 20
    )
    assert (south.level_of_service, junction.level_of_service) == ("D", "B")


def test_a_plan_that_keeps_vehicles_out_ranks_last_and_its_queue_is_marked(tmp_path):
    """The south's vehicles enter just before the line, so all but two of them wait outside."""
    near = flow("south", 12, 300, departPos=290, departSpeed=0)
    road = Crossroads(tmp_path, flow("west", 5, 300) + near, end=300)
    (plan := tmp_path / "starve.add.xml").write_text(
        tag("additional", logic("Grr:290 yrr:3 rGr:5 ryr:3", "starve"))
    )
    result = sumo_mixed.compare(
        road.config, methods=["none", str(plan)], seeds=1, jobs=1, out=tmp_path / "out"
    )
    starved = result.runs["run"][result.runs["method"] != "none"].item()
    trips, zone = result.trips(starved), result.junctions(starved).iloc[0]
    assert (trips.fate == "never_entered").sum() > 15
    assert zone.vehicles * zone.delay_s == pytest.approx(trips.delay_s.sum(), rel=0.02)
    sections = {section.title: section.table for section in ranking.sections(result)}
    assert sections["Ranking at each signal"]["Method"].iloc[0] == "Do-nothing"
    assert result.table("approaches.csv").query("approach == 'S'").queue_reaches_edge.iloc[1]
    assert sections["The fullest approach"]["95th-percentile queue (m)"].iloc[1].endswith("+")
    assert "reached the network's edge" in str(list(result.warnings))


@pytest.mark.parametrize("end", [400, -1])
def test_a_warm_up_that_outlasts_the_demand_is_refused(tmp_path, end):
    road = Crossroads(tmp_path, flow("west", 10, 100), end=end)
    with pytest.raises(InputError, match="leaves nothing to measure"):
        road.run(settings={"simulation.warm_up_s": 95})
    assert road.run(settings={"simulation.warm_up_s": 85}).metrics["vehicles"] == 1
