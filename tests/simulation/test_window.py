"""What sumo-gui shows, read back from the window's own SUMO."""

import json
import shutil
import subprocess
import sys

import pytest
from crossroads import Crossroads, flow

WATCH = """
import json, sys
from sumo_mixed.simulation.window.show import Show
from sumo_mixed.study.experiment.comparison import experiment_of
from sumo_mixed.study.experiment.request import Request

observe, frames = Show.observe, []

def watched(show, step):
    observe(show, step)
    sumo = show._world.sumo
    texts = [sumo.poi.getParameter(name, "sumo-mixed.text") for name in sumo.poi.getIDList()]
    nearest_m = float(step.traffic.stop_distance_m.min(initial=1e9))
    frames.append([texts, sumo.gui.getOffset(), nearest_m])

Show.observe = watched
settings = {"simulation.sumo_options": ["--delay", "0"], "simulation.detail": "none"}
asked = Request(scenarios=(sys.argv[1],), methods="actuated", fleet="acc", settings=settings)
outcome = experiment_of(asked).runs()[-1].execute(gui=True)
print(json.dumps([frames, outcome.metrics["delay_s"], outcome.recording.trips["fuel_g"].sum()]))
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run")
def test_it_opens_on_the_junction_and_ends_at_the_runs_own_figures(tmp_path):
    road = Crossroads(tmp_path, flow("west", 1.5, kind="DEFAULT_VEHTYPE"), end=90)
    words = ["xvfb-run", "-a", sys.executable, "-c", WATCH, road.config]
    printed = subprocess.check_output(words, text=True, timeout=200)
    frames, delay_s, fuel_g = json.loads(printed.splitlines()[-1])
    assert frames[0][1] == pytest.approx([300, 300], abs=15)
    assert "Running ahead" in frames[0][0][1]
    assert next(near_m for texts, _, near_m in frames if "So far" in texts[1]) < 100
    title, totals, *legend = frames[-1][0]
    assert title == "Actuated signal, 50% CAVs" and set(legend) == {
        "Human driver",
        "CAV, ACC fleet",
    }
    shown = totals.split()
    assert float(shown[3]) == pytest.approx(delay_s, rel=0.03) and delay_s > 5
    assert float(shown[-2]) == pytest.approx(fuel_g / 1000, rel=0.03)
