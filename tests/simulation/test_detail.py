"""Less detail measures less of the same traffic."""

import numpy as np
import pytest
from crossroads import Crossroads, flow
from released.test_golden import FIELD, outcome_of, own_scenario
from support import _run, command, same_trips

from sumo_mixed import InputError, Result, compare
from sumo_mixed.simulation.world import TrackedWorld

TRIPS, NONE = {"simulation.detail": "trips"}, {"simulation.detail": "none"}
CARS = flow("west", 4, kind="DEFAULT_VEHTYPE") + flow("south", 6, kind="DEFAULT_VEHTYPE")
GLOSA = '<vType id="advised"><param key="has.glosa.device" value="true"/></vType>'


@pytest.mark.parametrize(
    "name",
    [
        *("own none", "own joint", "own sumo-glosa", "own webster", "own-field max-pressure"),
        *("own-field joint", "own-reports joint", "own-fleet none", "own-cautious none"),
        "own-drive glosa",
        *("intersection none", "intersection cvsc", "advise cvsc", "ring h2", "arterial glosa"),
    ],
)
def test_trips_gives_the_same_delay_and_fuel_as_full(name, tmp_path):
    full, trips = (outcome_of(name, tmp_path, detail) for detail in (None, TRIPS))
    assert same_trips(full, trips) and trips.metrics["delay_s"] > 0
    assert np.isnan(trips.metrics["zone_fuel_g_per_km"]) and trips.recording.approaches is None


def test_a_measure_does_not_change_what_a_controller_senses(tmp_path):
    road = own_scenario(tmp_path)
    watched, alone = (
        road.run("joint", settings=FIELD | TRIPS, measures=each) for each in (["comfort"], [])
    )
    assert watched.recording.trips.equals(alone.recording.trips)


@pytest.mark.parametrize(
    ("demand", "more", "options", "is_tracked"),
    [
        (CARS, "", {}, False),
        (CARS + flow("north", 1), "", {"max_depart_delay": 5}, False),
        (CARS, "", {"step_method__ballistic": "true"}, True),
        (CARS, "", {"device__glosa__probability": 0.5}, True),
        (flow("west", 9, kind="advised"), GLOSA, {}, True),
    ],
)
def test_vehicles_are_read_only_where_sumos_records_would_not_do(
    tmp_path, demand, more, options, is_tracked
):
    road = Crossroads(tmp_path, demand, more=more, end=150, **options)
    with _run("none", TRIPS, base={"network.file": str(road.config)}).loaded() as loop:
        assert isinstance(loop.world, TrackedWorld) == is_tracked
    full, trips = road.run(), road.run(settings=TRIPS)
    assert same_trips(full, trips) and np.isnan(trips.metrics["red_light_runs"]) != is_tracked


@pytest.mark.parametrize("detail", ["trips", "none"])
def test_a_report_says_what_was_not_measured(tmp_path, detail):
    config, out = Crossroads(tmp_path, CARS, end=100).config, tmp_path / "out"
    words = "--methods", "none,actuated", "--seeds", 2, "--set", f"simulation.detail={detail}"
    done = command("compare", config, *words, "--out", out, "--jobs", 1)
    assert done.returncode == 0 and not done.stderr
    assert "red light runs not measured" in done.stdout and f'detail = "{detail}"' in done.stdout
    result, page = Result(out), (out / "report.html").read_text("utf-8")
    assert "red-light runs were not counted in" in page and "Incomplete" not in page
    assert result.runs["delay_s"].notna().all() == (detail == "trips")
    assert result.trips(result.runs["run"][0]).empty == (detail == "none")
    assert result.junctions(result.runs["run"][0]).empty and result.plotted.empty


def test_all_trajectories_need_the_full_detail(tmp_path):
    with pytest.raises(InputError, match=r"needs simulation\.detail"):
        compare("town", settings=TRIPS | {"trajectories": "all"}, out=tmp_path)
