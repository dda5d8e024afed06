"""`reproduce`, on folders that have moved."""

import json
import shutil

import pytest
from crossroads import Crossroads, flow
from support import PROJECT, command

import sumo_mixed

pytestmark = pytest.mark.slow
SLOW = """
from pathlib import Path

from helper import rows_of
from sumo_mixed import Commands

Path(__file__).with_name("ran").touch() if "code" in Path(__file__).parts else None


class Slow:
    'CAVs keep to a speed from a file.'

    def drive(self, traffic):
        if not hasattr(self, "top_m_s"):
            self.top_m_s = float(Path(__file__).with_name("top.txt").read_text())
        return Commands(rows_of(traffic), traffic.speed_m_s[rows_of(traffic)] * 0 + self.top_m_s)
"""
HELPER = "def rows_of(traffic):\n    return traffic.cavs\n"
QUICK = "--seeds", "2", "--jobs", "1", "--set", "trajectories=none"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A study whose own folder is gone."""
    root = tmp_path_factory.mktemp("made") / "Ann Lee"
    root.mkdir()
    road = Crossroads(root, flow("west", 4, kind="DEFAULT_VEHTYPE"), end=80)
    road.folder.rename(root / "scenario")
    for name, text in {"my.py": SLOW, "helper.py": HELPER, "top.txt": "9"}.items():
        (root / name).write_text(text)
    shutil.copy(PROJECT / "examples" / "hard_stops.py", root)
    methods = f"none,{root / 'my.py'}:Slow,short=actuated"
    words = "--methods", methods, "--measures", "hard_stops.py:HardStops", "--demand", "1,1.5"
    words += "--set", "short.max_green_s=8", "--out", "out"
    done = command("compare", f"scenario/{road.config.name}", *words, *QUICK, cwd=root)
    assert done.returncode == 0, done.stdout + done.stderr
    return root.rename(root.with_name("sent"))


@pytest.fixture
def moved(made, tmp_path):
    folder = shutil.copytree(made, tmp_path / "elsewhere")
    for path in folder.glob("*.py"):
        path.unlink()
    return folder


def reproduce(folder, *words):
    return command("reproduce", folder / "out", "--jobs", "1", *words)


def test_a_moved_folder_agrees(moved):
    done = reproduce(moved, "--run-code")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "figures agree" in done.stdout and "hard_stops" in done.stdout
    assert "hanged" not in done.stdout and list((moved / "out-reproduced").rglob("ran"))
    runs = sumo_mixed.Result(moved / "out-reproduced").runs
    assert len(runs) == 12 and runs.groupby("method")["delay_s"].mean().nunique() == 3


def test_its_code_is_listed_and_not_run_unless_told(moved):
    done = reproduce(moved)
    assert done.returncode == 2 and "--run-code" in done.stderr
    assert all(name in done.stdout for name in ("my.py", "helper.py", "hard_stops.py"))
    assert not (moved / "out-reproduced").exists() and not list(moved.rglob("ran"))


@pytest.mark.parametrize("name", ["top.txt", "scenario/rou.xml", "out/recipe/*/helper.py"])
def test_a_changed_input_is_named_and_its_figures_differ(moved, name):
    (path,) = moved.glob(name)
    changes = (
        {"9": "5"} if name == "top.txt" else {'period="4"': 'period="3"', ".cavs": ".cavs[:1]"}
    )
    text = path.read_text()
    for old, new in changes.items():
        text = text.replace(old, new)
    path.write_text(text)
    done = reproduce(moved, "--run-code")
    assert done.returncode == 1 and f"Inputs that have changed: {path}." in done.stdout
    delay = next(line for line in done.stdout.splitlines() if line.startswith("delay_s"))
    assert ("0 of 12" if "scenario" in name else "8 of 12") in delay


def test_a_missing_input_is_named_and_can_be_given(moved, tmp_path):
    shutil.move(moved / "scenario", tmp_path / "files")
    done = reproduce(moved, "--run-code")
    assert done.returncode == 2 and "missing" in done.stderr and ".sumocfg" in done.stderr
    assert reproduce(moved, "--run-code", "--inputs", tmp_path / "files").returncode == 0


def test_it_will_not_agree_with_its_own_stored_runs(moved):
    done = reproduce(moved, "--run-code", "--out", shutil.copytree(moved / "out", moved / "copy"))
    assert done.returncode == 2 and "another --out" in done.stderr


def test_the_report_has_no_folder_of_the_authors(made):
    page = (made / "out" / "report.html").read_text()
    assert "Ann Lee" not in page and str(made.parent) not in page
    assert "Slow (my.py)" in page and "CAVs keep to a speed from a file." in page


def test_an_object_of_a_script_is_kept_too(tiny, tmp_path):
    class Capped:
        def __init__(self, top_m_s):
            self.top_m_s = top_m_s

        def drive(self, traffic):
            return sumo_mixed.Commands(
                traffic.cavs, traffic.speed_m_s[traffic.cavs] * 0 + self.top_m_s
            )

    sumo_mixed.run(tiny, methods=[Capped(9.0)], seeds=1, out=tmp_path / "out", jobs=1)
    assert "object.pickle" in reproduce(tmp_path).stdout
    assert reproduce(tmp_path, "--run-code").returncode == 0


def test_a_built_in_study_needs_no_trust_and_a_bad_recipe_is_named(tiny, tmp_path):
    sumo_mixed.run(tiny, methods="cacc", seeds=1, out=tmp_path / "out", jobs=1)
    assert reproduce(tmp_path).returncode == 0
    path = tmp_path / "out" / "recipe" / "experiment.json"
    recipe = json.loads(path.read_text())
    for text, cause in (
        (json.dumps(recipe | {"code": {"../../x.py": {}}}), "outside its folder"),
        (json.dumps(recipe | {"axes": 1}), "is damaged"),
        ("{", "is damaged"),
    ):
        path.write_text(text)
        done = reproduce(tmp_path)
        assert done.returncode == 2 and cause in done.stderr


def test_the_first_format_with_a_recipe_still_runs(tmp_path):
    done = command("reproduce", PROJECT / "tests/released/format-3/result", "--out", tmp_path / "o")
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_folder_of_an_earlier_release_says_why_not(tmp_path):
    done = command("reproduce", PROJECT / "tests/released/format-2/result", "--out", tmp_path / "o")
    assert done.returncode == 2 and "from version 0.3 on" in done.stderr


def test_a_method_that_posts_speed_limits_is_run_again_with_them(tmp_path):
    settings = {"network.duration_s": 100, "vsl.target_occupancy_pct": 0.1, "trajectories": "none"}
    options = {"methods": "none,vsl", "seeds": 1, "jobs": 1, "out": tmp_path / "out"}
    delays_s = sumo_mixed.run("merge", settings=settings, **options).runs["delay_s"]
    done = reproduce(tmp_path, "--out", tmp_path / "again")
    assert delays_s.nunique() == 2 and done.returncode == 0, done.stdout + done.stderr
