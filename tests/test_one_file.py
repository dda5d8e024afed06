"""A new column, a new measure and a new field of the view each take one file.

Each test edits a copy of that file, and runs the command line with the copy in its place.
"""

import os
import runpy

import pytest
import reference
from support import PROJECT, command

from sumo_mixed import Result

STAND_IN = """
import importlib.util, sys

class StandIn:
    def find_spec(self, name, path, target=None):
        if name == "sumo_mixed.{module}":
            return importlib.util.spec_from_file_location(name, {file!r})

sys.meta_path.insert(0, StandIn())
"""
WIDTHS = """
import numpy as np

class Widths:
    widest_m = np.nan

    def note(self, traffic):
        self.widest_m = np.fmax.reduce(traffic.width_m, initial=self.widest_m)

    def summary(self):
        return {"widest_m": self.widest_m}

class Driver(Widths):
    drive = Widths.note

class Signal(Widths):
    def retime(self, junction, traffic):
        self.note(traffic)
"""


def run_edited(module, old, new, tiny, *words):
    source, folder = (PROJECT / "sumo_mixed" / f"{module}.py").read_text("utf-8"), tiny.parent
    assert source.count(old) == 1
    (file := folder / "edited.py").write_text(source.replace(old, new + old), "utf-8")
    (folder / "sitecustomize.py").write_text(STAND_IN.format(module=module, file=str(file)))
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = command("run", tiny, "--out", "out", "--jobs", 1, *words, cwd=folder, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return Result(folder / "out"), done.stdout


def test_a_new_column_reaches_the_tables_the_report_and_the_manual(tiny, monkeypatch):
    line = '    Column("driven_m", "far", over_trips=OverTrips("mean", "cav", "distance_m"), '
    line += 'words="Reach", better="higher"),\n'
    words = "--methods", "none,cacc", "--set", "report.metrics=driven_m"
    result, printed = run_edited("columns", '    _count("cavs",', line, tiny, *words)
    trips = result.trips(result.runs["run"][0])
    assert result.runs["driven_m"][0] == pytest.approx(trips["distance_m"][trips["is_cav"]].mean())
    assert "driven_m_change_ci95" in result.table("summary.csv") and "Reach (m)" in printed
    assert "the highest reach" in (result.folder / "report.html").read_text("utf-8")
    monkeypatch.setattr(reference, "TABLES", runpy.run_path(tiny.parent / "edited.py")["TABLES"])
    assert "| `driven_m` | m | Far. |" in reference.columns("runs.csv")


@pytest.mark.parametrize(
    ("shown_to", "driver_sees"), [("Viewer.NOBODY", False), ("Viewer.ON_BOARD", True)]
)
def test_a_new_field_of_the_view_is_hidden_unless_it_says_otherwise(tiny, shown_to, driver_sees):
    line = f'    width_m: Annotated[Floats, Shown({shown_to}, "width_m")]'
    line += " = field(default_factory=_NO_ROWS)\n"
    (tiny.parent / "widths.py").write_text(WIDTHS)
    limits = {"none": "", "radio": "v2x.latency_s = 0.5", "sensors": 'sensing.mode = "connected"'}
    cases = "".join(f'[[case]]\nname = "{name}"\n{limit}\n' for name, limit in limits.items())
    tiny.write_text(tiny.read_text("utf-8") + cases, "utf-8")
    words = "--methods", "widths.py:Driver,widths.py:Signal", "--seeds", 1
    result, _ = run_edited("traffic", "    is_counted: Annotated", line, tiny, *words)
    # SUMO's cars are 1.8 m wide.
    sees = [width_m == 1.8 for width_m in result.runs["widest_m"]]
    assert sees == [True, True, driver_sees, False, driver_sees, False]


def test_a_new_measure_runs_on_the_true_traffic_under_every_method(tiny):
    (tiny.parent / "my.py").write_text(
        """
class Hours:
    def __init__(self, scale: float = 1.0):
        self.scale, self.seconds = scale, 0.0

    def observe(self, traffic):
        self.seconds += len(traffic) * traffic.step_s

    def summary(self):
        return {"on_road_s": self.scale * self.seconds}
"""
    )
    words = ["--methods", "none,cvsc", "--measures", "my.py:Hours", "--set", "hours.scale=2"]
    words += ["--set", "sensing.mode=connected", "--out", "out", "--jobs", 1]
    done = command("run", tiny, *words, cwd=tiny.parent)
    result = Result(tiny.parent / "out")
    for run in result.runs.itertuples():
        trips = result.trips(run.run)
        on_road_s = (trips["travel_time_s"] - trips["depart_delay_s"]).sum()
        assert run.on_road_s == pytest.approx(2 * on_road_s)
    assert result.summary["on_road_s_change_ci95_pct"].notna()[1] and "On road (s)" in done.stdout
    assert "On road (s)</th>" in (result.folder / "report.html").read_text("utf-8")

    source = (tiny.parent / "my.py").read_text()
    (tiny.parent / "my.py").write_text(source.replace("+= len", "+= 3 * len"))
    command("run", tiny, *words, cwd=tiny.parent)
    assert list(Result(result.folder).runs["on_road_s"]) == list(3 * result.runs["on_road_s"])
