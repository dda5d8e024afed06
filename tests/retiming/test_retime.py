"""`retime` from end to end."""

import json
import shutil
import signal
import subprocess
import time
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from crossroads import TWO_STAGES, Crossroads, flow, logic
from generator import tag
from support import COMMAND, apart, command

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.networks.sumo_files import element, signal_program, straight_road, write_xml
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.study.analysis.greens import bands_s, busiest_routes
from sumo_mixed.study.analysis.recommendation import Recommendation
from sumo_mixed.study.analysis.remarks import warning_lines

LOPSIDED = flow("west", "exp(0.22)", end=300, kind="DEFAULT_VEHTYPE") + flow("south", 30, end=300)
QUICK = {"budget": 20, "seeds": 3, "cycle": "30,36", "progress": False}
STATED = "`network.demand_scale` == 1"


@pytest.fixture(scope="module")
def retimed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("retime")
    road = Crossroads(folder, LOPSIDED)
    return road, sumo_mixed.retime(road.config, out=folder / "out", **QUICK)


def ledger(folder):
    files = (folder / "search").glob("*.jsonl")
    lines = (
        line for file in files for line in file.read_text().splitlines() if line.endswith("]]]")
    )
    return [tuple(candidate) for line in lines for candidate, _ in json.loads(line)]


def test_the_busy_road_gets_the_green_and_the_plan_is_recommended(retimed):
    _, result = retimed
    west_s, south_s = result.table("timing.csv").query("plan == 'fastest'")["green_s"]
    assert west_s > 2 * south_s >= 10
    assert result.recommended == "fastest"
    page = (result.folder / "report.html").read_text()
    for words in ("Recommended: plans/fastest.add.xml", "Timing of signal C", "Green bands"):
        assert words in page
    assert "Incomplete analysis" not in page
    named = " ".join(result.table("pareto.csv")["plan"].dropna()).split()
    assert sorted(named) == ["fastest", "knee", "thriftiest"]


def test_the_final_seeds_are_unseen_and_the_budget_is_kept(retimed):
    _, result = retimed
    searched = ledger(result.folder)
    assert 15 <= len(searched) < result.manifest["retiming"]["runs"] <= 20
    assert not {seed for seed, *_ in searched} & set(result.runs["seed"])
    vehicles = result.runs.pivot(
        index=["seed", "method"], columns="network.demand_scale", values="vehicles"
    )
    assert (vehicles.groupby("seed").nunique() == 1).all(axis=None)
    assert (vehicles.sum() / vehicles[1].sum()).tolist() == pytest.approx([0.9, 1, 1.1], abs=0.03)


def test_plain_sumo_with_the_plan_gives_the_reported_delay(retimed, tmp_path):
    road, result = retimed
    files = f"{road.folder / 'add.xml'},{result.folder / 'plans' / 'knee.add.xml'}"
    as_listed = result.table("as-listed.csv").query("method == 'knee'")
    for seed, reported_s in as_listed[["seed", "delay_s"]].values:
        run_program(
            *("sumo", "-c", road.config, "-a", files, "--seed", f"{seed:.0f}", "--precision", "4"),
            *("--tripinfo-output", tmp_path / "trips.xml", "--tripinfo-output.write-unfinished"),
            "--tripinfo-output.write-undeparted",
        )
        trips = ET.parse(tmp_path / "trips.xml").iter("tripinfo")
        delays_s = [float(trip.get("timeLoss")) + float(trip.get("departDelay")) for trip in trips]
        assert np.mean(delays_s) == pytest.approx(reported_s)


def test_a_fixed_list_is_shifted_and_the_gain_on_the_list_itself_is_given(retimed):
    _, result = retimed

    def first_from_south(runs):
        trips = map(result.trips, runs.query("method == 'today'")["run"])
        return {each[each["vehicle"] == "south.0"]["due_s"].item() for each in trips}

    assert len(first_from_south(result.runs.query(STATED))) == 3
    assert first_from_south(result.table("as-listed.csv")) == {0}
    assert "On the list as it is" in (result.folder / "report.html").read_text()


@pytest.mark.slow
def test_a_plan_may_not_starve_a_side_street(tmp_path):
    """With a long cycle allowed, the mean delay is least where the few from the south just wait."""
    demand = flow("west", "exp(0.33)", 900, kind="DEFAULT_VEHTYPE") + flow(
        "south", "exp(0.02)", 900
    )
    road, waits_s = Crossroads(tmp_path, demand, end=1000), []
    for limit_s in (1000, 60):
        settings = {"search.max_wait_s": limit_s, "trajectories": "none"}
        options = {"budget": 30, "seeds": 3, "cycle": "30,240", "settings": settings}
        result = sumo_mixed.retime(road.config, out=tmp_path / str(limit_s), **options)
        waits_s.append(result.runs.query(f"method == 'fastest' and {STATED}").longest_wait_s.mean())
        assert result.recommended != "today"
    assert waits_s[1] < 0.8 * waits_s[0]


@pytest.mark.slow
@pytest.mark.parametrize("evaluator", ["fast", "sumo"])
def test_the_search_sees_a_queue_that_stands_outside_the_network(tmp_path, evaluator):
    """West is over capacity, and a second of green serves more of its cars than of the south's."""
    demand = flow("west", "exp(0.55)", 900) + flow(
        "south", 14, 900, kind="slow", departPos=285, departSpeed=0
    )
    slow, delays_s = tag("vType", id="slow", sigma=0, tau=3, accel=1), []
    road = Crossroads(tmp_path, demand, more=slow, end=1000)
    for limit_s in (2000, None):
        settings = {"search.evaluator": evaluator, "trajectories": "none"}
        settings |= {"search.max_wait_s": limit_s} if limit_s else {}
        options = {"budget": 40, "seeds": 3, "cycle": "50,90", "settings": settings}
        result = sumo_mixed.retime(road.config, out=tmp_path / str(limit_s), **options)
        south = result.table("movements.csv").query(f"direction == 'NB' and {STATED}")
        delays_s.append(south.set_index("method")["delay_s"]["fastest"])
    assert delays_s[0] > 200 and delays_s[1] < 130 and result.recommended == "fastest"


@pytest.mark.parametrize("metric", ["longest_wait_s", "pedestrian_delay_s"])
def test_a_plan_that_makes_some_wait_much_longer_is_not_recommended(retimed, metric):
    for plans_s, recommended in ((130.0, "fastest"), (140.0, "today")):
        result = sumo_mixed.Result(retimed[1].folder)
        result.runs[metric] = np.where(result.runs["method"] == "today", 110.0, plans_s)
        assert result.recommended == recommended


def test_a_gain_that_is_lost_at_less_demand_is_stated_but_not_recommended(retimed):
    result = sumo_mixed.Result(retimed[1].folder)
    runs = result.runs
    runs.loc[(runs["method"] != "today") & (runs["network.demand_scale"] < 1), "delay_s"] += 100
    advice, price, margins, *_ = Recommendation(result).sentences()
    assert result.recommended == "today" and "none beats" not in advice
    assert price == "Its price: more delay at 10% less demand."
    assert margins.startswith("Its delay changes by +")


@pytest.mark.parametrize(
    ("ratio", "delay_s", "given_s", "is_starved"),
    [
        (1.2, 600, None, True),
        (0.9, 600, None, False),
        (1.2, 110, None, False),
        (1.2, 600, 700, False),
    ],
)
def test_a_plan_that_overloads_a_side_street_is_not_recommended(
    retimed, tmp_path, ratio, delay_s, given_s, is_starved
):
    result = sumo_mixed.Result(shutil.copytree(retimed[1].folder, tmp_path / "copy"))
    result.manifest["retiming"]["max_wait_s"] = given_s
    for run in result.runs.query("method != 'today'")["run"]:
        groups = pd.read_csv(file := result.folder / "runs" / run / "movements.csv")
        is_side = groups["direction"] == "NB"
        groups.loc[is_side, ["volume_to_capacity", "delay_s"]] = ratio, delay_s
        groups.to_csv(file, index=False)
    advice = " ".join(Recommendation(result).sentences())
    assert (result.recommended == "today") == is_starved
    assert ("NBT at signal C is over capacity" in advice) == is_starved


def test_the_method_webster_is_the_searchs_start(retimed):
    road, result = retimed
    bounds = {"webster.min_cycle_s": 30, "webster.max_cycle_s": 36}
    bounds["simulation.departure_shift_s"] = 300
    own = road.run("webster", 0.0, bounds, seed=2).metrics["delay_s"]
    assert [own] == result.runs.query(f"method == 'webster' and seed == 2 and {STATED}")[
        "delay_s"
    ].tolist()


def test_a_killed_search_resumes_to_the_same_answer_on_other_workers(retimed, tmp_path):
    road, whole = retimed
    words = ["retime", road.config, "--budget=20", "--seeds=1", "--cycle=30,36", "--out", tmp_path]
    words.append("--set=trajectories=none")
    with subprocess.Popen([*COMMAND, *map(str, words)], stderr=subprocess.DEVNULL) as process:
        while len(ledger(tmp_path)) < 5 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGKILL)
    assert 5 <= len(ledger(tmp_path)) < len(ledger(whole.folder))
    done = command(*words, "--jobs=1")
    assert "Keep today's plan" in done.stdout and "one seed cannot tell" in done.stdout
    assert sorted(ledger(tmp_path)) == sorted(ledger(whole.folder))
    for name in ("pareto.csv", "plans/knee.add.xml"):
        assert (tmp_path / name).read_bytes() == (whole.folder / name).read_bytes()


def test_it_recommends_today_where_no_plan_is_better(tmp_path):
    road = Crossroads(tmp_path, LOPSIDED, "Grr:24 yrr:3 rGr:5 ryr:3")
    settings = {"search.evaluator": "sumo", "search.min_green_s": 40, "trajectories": "none"}
    options = QUICK | {"budget": 8, "cycle": 100, "driver": "brisk", "demand": 0.8}
    result = sumo_mixed.retime(road.config, settings=settings, out=tmp_path / "out", **options)
    assert result.recommended == "today"
    assert "Keep today&#39;s plan" in (result.folder / "report.html").read_text()
    assert result.baseline == {"method": "brisk+today"}
    assert sorted(set(result.runs["network.demand_scale"])) == [0.72, 0.8, 0.88]
    assert (result.runs["cavs"] > 0).all()


def test_offsets_find_the_green_wave_past_a_signal_that_is_left_alone(tmp_path):
    cycle = [("G", 20), ("y", 3), ("r", 14), ("G", 20), ("y", 3), ("r", 20)]
    programs = [signal_program(f"signal{i}", cycle) for i in (0, 2)]
    programs.append(signal_program("signal1", [("G", 60)]))
    net, route = straight_road(tmp_path, 600, 10, [200, 300, 430], programs)
    steady = element("vType", id="car", sigma=0, speedDev=0)
    cars = element("flow", id="f", type="car", route="main", end=500, period=7, departSpeed="max")
    write_xml(tmp_path / "rou.xml", "routes", [steady, route, cars])
    files = {"net-file": net.name, "route-files": "rou.xml"}
    config = write_xml(
        tmp_path / "c.sumocfg", "configuration", [element(k, value=v) for k, v in files.items()]
    )
    result = sumo_mixed.retime(config, vary="offsets", budget=12, seeds=2, out=tmp_path / "out")
    timing = result.table("timing.csv").query("plan == 'fastest'")
    first_s, last_s = timing.groupby("name")["offset_s"].first()
    assert (last_s - first_s) % 80 == pytest.approx(23, abs=3)  # 230 m at 10 m/s
    assert set(timing["green_s"]) == {20}
    assert result.manifest["retiming"]["left_alone"] == {
        "signal1": "it has fewer than two green stages"
    }
    assert "Left alone: signal1" in (result.folder / "report.html").read_text()

    run = result.plotted.set_index("method")["run"]["green-wave"]
    (way,) = busiest_routes(result.trajectories(run))
    assert way.places_m == pytest.approx([0, 100, 230], abs=1)
    assert np.median(np.diff(bands_s(result, run, way))) == pytest.approx(20, abs=1.5)
    assert apart("none", base={"network.file": str(config)}).metrics["delay_s"] > (
        2 + pd.Series(result.runs.query(f"method == 'fastest' and {STATED}")["delay_s"]).mean()
    )


SWITCHED = tag("WAUT", id="w", refTime=0, startProg="test") + tag(
    "wautJunction", wautID="w", junctionID="C"
)


@pytest.mark.parametrize(
    ("road", "options", "message"),
    [
        ({"demand": ""}, {}, "no demand"),
        ({"begin": 350}, {}, "no demand"),
        ({"program": logic("GGG:60")}, {}, "at 'C', it has fewer than two green stages"),
        ({"more": SWITCHED}, {}, "at 'C', a WAUT"),
        ({}, {"signals": "C,X"}, "unknown signal 'X'"),
        ({}, {"cycle": "10,15"}, "'C' needs a cycle of 16 s .* may have 15 s"),
        ({}, {"vary": "greens", "settings": {"search.min_green_s": 50}}, "let the cycle vary"),
        ({}, {"cycle": "90,60"}, "min_cycle_s exceeds"),
        ({}, {"cycle": "60,90", "vary": "offsets"}, "does not vary"),
        ({}, {"vary": "splits"}, "'cycle', 'greens' or 'offsets'"),
        ({}, {"driver": "joint"}, r"write joint\+none"),
        ({}, {"driver": "actuated"}, "is no driver"),
        ({}, {"penetration": "0,1"}, "give one of each"),
        ({}, {"corridor": "Nowhere Road"}, "unknown street or signal in the corridor"),
        ({}, {"corridor": "C"}, "two or more signals"),
        ({}, {"budget": 0}, "search.budget"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, road, options, message):
    config = Crossroads(tmp_path, **{"demand": LOPSIDED, "program": TWO_STAGES} | road).config
    with pytest.raises(InputError, match=message):
        sumo_mixed.retime(config, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_scenario_with_no_signal_is_refused(tmp_path):
    assert command("export", "freeway", tmp_path / "road").returncode == 0
    done = command("retime", *tmp_path.glob("road/*.sumocfg"), "--out", tmp_path / "out")
    assert (done.returncode, done.stdout) == (2, "")
    assert (
        done.stderr == "error: the scenario has no signal to retime; give one with traffic lights\n"
    )


def test_queues_at_the_edge_share_a_warning_where_the_same_plans_had_them(retimed):
    result, text = sumo_mixed.Result(retimed[1].folder), "The queue on '{}' reached the edge."
    methods = list(result.runs["method"].unique())
    own = {"a": methods, "b": ["today"], "c": methods[::-1]}
    result.manifest["warnings"] = {text.format(name): each for name, each in own.items()}
    assert warning_lines(result)[-2:] == [
        "Warning for today: The queue on 'b' reached the edge.",
        "Warning: The queue on 'a', 'c' reached the edge.",
    ]
