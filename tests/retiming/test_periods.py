"""`retime` on the example street's actuated rings, for two periods of the day."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from main_street import built, edited

import sumo_mixed
from sumo_mixed.simulation.sumo.installation import run_program

pytestmark = pytest.mark.slow
PERIOD = "0:10-0:25"
NORTHBOUND = "Volume,1,60,150,70,80,130,50,70,620", "Volume,1,60,400,70,80,130,50,70,320"


@pytest.fixture(scope="module")
def retimed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("periods")
    am = built(folder / "am", period=PERIOD).scenario.parent.rename(folder / "morning")
    pm = built(folder / "pm", edited(folder, NORTHBOUND), period=PERIOD).scenario.parent
    configs = [each / "scenario.sumocfg" for each in (am, pm.rename(folder / "evening"))]
    options = {"budget": 16, "seeds": 2, "corridor": "main st", "progress": False}
    return configs, sumo_mixed.retime(configs, out=folder / "out", **options)


def stated(result, plan):
    runs = result.runs.query(f"method == '{plan}' and `network.demand_scale` == 1")
    return runs.set_index("seed")["delay_s"]


def test_each_period_gets_a_plan_and_the_cost_of_one_for_both_is_given(retimed, tmp_path):
    (config, _), result = retimed
    check_plain_sumo_and_a_model_from_the_plans_utdf(config, result, tmp_path)
    assert list(result.by_scenario) == ["morning", "evening"]
    assert result.runs["signal_violations"].sum() == 0
    timing = result.table("timing.csv").query("name == '1' and phase == 8")
    splits_s = timing.set_index(["plan", "scenario"])["split_s"]
    assert splits_s["fastest", "evening"] > splits_s["fastest", "morning"] + 3
    assert splits_s["shared", "evening"] == splits_s["shared", "morning"]
    for part in result.by_scenario.values():
        assert stated(part, "fastest").mean() < stated(part, "today").mean()
    page = (result.folder / "report.html").read_text()
    assert "Incomplete analysis" not in page
    for words in (
        "One plan for all periods",
        "Timing of Main Street / Oak Avenue, evening",
        "Main Street EB through, right",
        "the start of the later green of phases 2 and 6",
        "The corridor in one seed",
        "Lane groups: ",
    ):
        assert words in page


def check_plain_sumo_and_a_model_from_the_plans_utdf(config, result, tmp_path):
    plan = result.folder / "plans" / "morning" / "fastest"
    rebuilt = built(tmp_path, plan.with_suffix(".utdf.csv"), period=PERIOD).scenario
    for words in (("-c", config, "-a", plan.with_suffix(".add.xml")), ("-c", rebuilt)):
        run_program(
            *("sumo", *words, "--seed", "2", "--precision", "4"),
            *("--tripinfo-output", tmp_path / "trips.xml", "--tripinfo-output.write-unfinished"),
        )
        trips = ET.parse(tmp_path / "trips.xml").iter("tripinfo")
        delay_s = np.mean([float(k.get("timeLoss")) + float(k.get("departDelay")) for k in trips])
        assert delay_s == pytest.approx(stated(result.by_scenario["morning"], "fastest")[2])
