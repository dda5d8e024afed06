"""A stored run stands in for a new one only if a fresh folder would give the same."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import PROJECT

from sumo_mixed import Result
from sumo_mixed.api import prepare
from sumo_mixed.search.evaluation import Ledger, Scorer, evaluate
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.running.pool import Pool
from sumo_mixed.study.running.sweep import Workspace, sweep
from sumo_mixed.study.store.folder import Store

REPORTER = """
import importlib, os
from pathlib import Path
HERE = Path(__file__).parent
{imports}
class {name}:
    def __init__(self, file: Path = HERE / "nothing"): self.file = file
    def drive(self, traffic): pass
    def summary(self): return {{"seen": float({value})}}
"""


@pytest.fixture(scope="module")
def pool():
    with Pool(1) as shared:
        yield shared


@pytest.fixture
def swept(tiny, tmp_path, pool, monkeypatch):
    """Sweeps into one folder with no report. A new worker would take most of each test's time."""

    class Shared:
        def __enter__(self):
            return pool

        def __exit__(self, *_):
            pass

    monkeypatch.setattr("sumo_mixed.study.running.sweep.Pool", lambda _: Shared())
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*methods, seeds=2, **settings):
        options = {"methods": list(methods), "seeds": seeds}
        sweep(*prepare(Request(tiny, settings=settings, **options), tmp_path / "out"))
        return Result(tmp_path / "out")

    return run


def reporter(folder, value, imports="", name="Mine"):
    folder.mkdir(exist_ok=True)
    file = folder / f"{name.lower()}.py"
    file.write_text(REPORTER.format(value=value, imports=imports, name=name))
    return f"{file}:{name}"


def test_a_class_of_a_notebook_sees_its_globals_as_they_are_and_is_not_altered(swept):
    cell = {"__name__": "__main__"}
    exec("class C:\n def drive(self, t): pass\n def summary(self): return {'seen': V}", cell)
    for method in (cell["C"], cell["C"]()):
        for cell["V"] in (18, 28):
            assert list(swept(method, seeds=1).runs["seen"]) == [cell["V"]]
    assert cell["C"].summary.__globals__ is cell


@pytest.mark.parametrize(
    ("value", "imports", "file"),
    [
        ("(HERE / 'v.txt').read_text()[4:]", "", "v.txt"),
        ("importlib.import_module('late').V", "", "late.py"),
        ("TEXT[4:]", "TEXT = open(HERE / 'v.txt').read()", "v.txt"),
        ("loader.TEXT[4:]", "import loader", "v.txt"),
        ("os.popen(f'cat {self.file}').read()[4:]", "", "nothing"),
    ],
    ids=["unnamed", "imported late", "at import", "at a module's import", "named in a setting"],
)
def test_a_run_is_made_again_when_what_it_read_changes(swept, tmp_path, value, imports, file):
    method, path = reporter(tmp_path / "code", value, imports), tmp_path / "code" / file
    path.with_name("loader.py").write_text(f"TEXT = open({str(path)!r}).read()")
    results = []
    for number in (18, 28, 18):
        path.write_text(f"V = {number}")
        os.utime(path, (1e9, 1e9))  # an edit within one second, of the same size
        results.append(swept(method))
        assert list(results[-1].runs["seen"]) == [number] * 2
    first, second, third = (result.runs for result in results)
    assert third.equals(first) and not set(first["run"]) & set(second["run"])
    record = tmp_path / "out" / "runs" / second["run"][0] / "run.json"
    assert json.loads(record.read_text())["metrics"]["seen"] == 28


@pytest.mark.parametrize("value", ["len(list(HERE.glob('*.txt')))", "(HERE / 'a.txt').exists()"])
def test_a_run_is_made_again_when_a_file_appears(swept, tmp_path, value):
    method = reporter(tmp_path / "code", value)
    assert list(swept(method).runs["seen"]) == [0, 0]
    (tmp_path / "code" / "a.txt").touch()
    assert list(swept(method).runs["seen"]) == [1, 1]


def test_what_a_controller_only_writes_does_not_make_it_run_again(swept, tmp_path):
    method = reporter(tmp_path / "code", "open(self.file, 'a').write('x')", "import beside")
    (tmp_path / "code" / "beside.py").touch()
    first = swept(method)
    (tmp_path / "code" / "notes.txt").touch()
    assert first.failed.empty and swept(method).runs.equals(first.runs)


@pytest.mark.parametrize(
    ("value", "imports"),
    [("exec((HERE / 'greens.py').read_text(), globals()) or V", ""), ("greens.V", "import greens")],
    ids=["data", "module"],
)
def test_an_edit_during_a_sweep_is_never_mixed_in(swept, tmp_path, value, imports):
    edit = "os.system(f'echo V = 60 > {HERE}/greens.py')"
    spend = "from sumo_mixed.simulation.sumo.process import spend; spend()"
    method = reporter(tmp_path / "code", f"[{value}, {edit}][0]", f"{imports}\n{spend}")
    greens = tmp_path / "code" / "greens.py"
    for _ in range(2):
        greens.write_text("V = 10")
        result = swept(method, seeds=3)
    assert list(result.runs["seen"][:2]) == [10, 10]
    assert list(result.failed["error"]) == [
        f"{greens} changed during the sweep; run the same command again"
    ]


def test_two_controllers_each_get_the_module_beside_them(swept, tmp_path):
    methods = []
    for name, number in (("Old", 1), ("New", 2)):
        methods.append(reporter(tmp_path / name, "tuning.V", "import tuning", name))
        (tmp_path / name / "tuning.py").write_text(f"V = {number}")
    assert list(swept(*methods).runs["seen"]) == [1, 1, 2, 2]


def test_a_constant_that_only_the_session_has_changed_is_named(swept, tmp_path, monkeypatch):
    reporter(tmp_path / "code", "V", "V = 18", "Imported")
    monkeypatch.syspath_prepend(tmp_path / "code")
    module = importlib.import_module("imported")
    assert not swept(module.Imported, seeds=1).warnings
    module.V = 28
    (text,) = swept(module.Imported, seeds=1).warnings
    assert text.startswith("V is 28 in memory, but the runs use the 18 in imported.py")


def test_a_searchs_scores_follow_what_its_driver_reads(tiny, tmp_path, pool):
    method = reporter(tmp_path / "code", "(HERE / 'v.txt').read_text()")
    experiment, folder = prepare(Request(tiny, methods=[method]), tmp_path)
    run = experiment.runs()[0]

    class Seen(Scorer):
        key = "seen"

        def score(self, candidate):
            return [run.execute().metrics["seen"]]

    for number, known in ((18, {}), (28, {}), (18, {(1,): [18]})):
        (tmp_path / "code" / "v.txt").write_text(str(number))
        workspace = Workspace(experiment, Store(folder), pool)
        ledger = Ledger(workspace, Seen())
        assert ledger.scores == known
        evaluate(workspace, {Seen(): ledger}, {Seen(): [(1,)]}, "")
        assert ledger.scores == {(1,): [number]}


SESSION = """
import sys
from sumo_mixed.study.experiment import load_experiment
from sumo_mixed.study.store.run_files import run_to_files
first = load_experiment(sys.argv[1]).runs()[0]
with open("sumo_mixed/controllers/cacc.py", "a") as file:
    file.write("EDITED = True")
assert load_experiment(sys.argv[1]).runs()[0].key != first.key
run_to_files(first)
"""


def test_an_edit_of_the_toolkit_is_noticed_within_a_session_and_a_sweep(tiny, tmp_path):
    shutil.copytree(PROJECT / "sumo_mixed", tmp_path / "sumo_mixed")
    for name in ("controllers", "networks", "experiments"):
        shutil.copytree(PROJECT / name, Path(tmp_path, "sumo_mixed", name))
    words = [sys.executable, "-c", SESSION, tiny]
    uncompiled = os.environ | {"NUMBA_DISABLE_JIT": "1"}  # the copy has no cache
    done = subprocess.run(words, cwd=tmp_path, env=uncompiled, capture_output=True, text=True)
    assert "the toolkit's code changed during the sweep" in done.stderr
