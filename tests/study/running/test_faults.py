"""Faults injected into real sweeps."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import COMMAND, PROJECT, TIMINGS, command

import sumo_mixed
from sumo_mixed import InputError, Result
from sumo_mixed.study.experiment.request import Request

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

FAULTY = """
import ctypes, os, signal, time
from sumo_mixed import Commands

class Raises:
    def drive(self, traffic): raise ZeroDivisionError("oops")
class NotANumber:
    def drive(self, traffic): return Commands(traffic.cavs, float("nan"))
class Segfault:
    def drive(self, traffic): ctypes.string_at(0)
class Killed:
    def drive(self, traffic): os.kill(os.getpid(), signal.SIGKILL)
class Hangs:
    def drive(self, traffic): time.sleep(1000)
class KillsSumo:
    def drive(self, traffic):
        for child in open(f"/proc/self/task/{os.getpid()}/children").read().split():
            os.kill(int(child), signal.SIGSEGV)
class Gated:
    '''Stands still in every run after its process's first, while the file "gate" exists.'''
    def drive(self, traffic):
        gate = os.path.join(os.path.dirname(__file__), "gate")
        while os.environ.get("RAN") and os.path.exists(gate):
            open(f"{gate}.{os.getpid()}", "w").close()
            time.sleep(0.05)
    def summary(self):
        os.environ["RAN"] = "1"
        return {}
"""


@pytest.fixture
def faulty(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    return tmp_path / "faulty.py"


@pytest.fixture(params=["fork", "spawn"])
def either_start(request, monkeypatch):
    monkeypatch.setenv("SUMO_MIXED_START_METHOD", request.param)


def wait_for(condition, limit_s=120):
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def ancestors(pid):
    parent = int(re.search(r"PPid:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    return [parent, *ancestors(parent)] if parent > 1 else []


def gated_pids(folder):
    return [int(path.suffix[1:]) for path in folder.glob("gate.*")]


def same_figures(first, second):
    return first.runs.drop(columns=TIMINGS).equals(second.runs.drop(columns=TIMINGS))


@pytest.mark.usefixtures("either_start")
def test_each_fault_fails_its_run_alone(tiny, faulty, tmp_path):
    causes = {"Raises": "oops", "NotANumber": "NaN", "Segfault": "Segmentation", "Killed": "Killed"}
    methods = ",".join([*(f"{faulty}:{name}" for name in causes), "none"])
    done = command("run", tiny, "--methods", methods, "--seeds=1", "--jobs=1", cwd=tmp_path)
    assert done.returncode == 1
    result = Result(tmp_path / "results" / "tiny")
    assert list(result.runs["status"]) == ["failed"] * 4 + ["ok"]
    page = (result.folder / "report.html").read_text()
    for cause, row in zip(causes.values(), result.failed.itertuples(), strict=True):
        assert cause in row.error and cause in page
        assert cause in (result.folder / "failed" / f"{row.run}.log").read_text()
    assert result.summary["delay_s"].isna().sum() == 4


def test_a_run_past_its_time_limit_is_stopped(tiny, faulty, tmp_path):
    options = {"seeds": 1, "out": tmp_path / "out", "settings": {"time_limit_s": 3}}
    result = sumo_mixed.run(tiny, methods=[f"{faulty}:Hangs"], **options)
    assert list(result.failed["error"]) == ["stopped at its time limit of 3 s"]


def test_a_crash_of_the_sumo_process_fails_its_run_alone(tiny, faulty, tmp_path):
    options = {"seeds": 1, "jobs": 1, "out": tmp_path / "out", "backend": "traci"}
    result = sumo_mixed.run(tiny, methods=[f"{faulty}:KillsSumo", "none"], **options)
    assert list(result.runs["status"]) == ["failed", "ok"]
    assert "SUMO stopped" in result.runs["error"][0]


@pytest.mark.usefixtures("either_start")
def test_ctrl_c_and_kill_9_leave_no_process_and_the_sweep_resumes(tiny, faulty, tmp_path):
    options, out = {"methods": [f"{faulty}:Gated"], "seeds": 4}, tmp_path / "out"
    arguments = ["run", tiny, "--methods", f"{faulty}:Gated", "--seeds=4", "--jobs=1", "--out", out]
    (tmp_path / "gate").touch()
    for stored, (how, status) in enumerate(((signal.SIGINT, 130), (signal.SIGKILL, -9)), 1):
        with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as sweep:
            try:
                wait_for(lambda n=stored: len(gated_pids(tmp_path)) == n)
                wait_for(lambda n=stored: len(list(out.glob("runs/[!.]*"))) == n)
                if how == signal.SIGINT:
                    with pytest.raises(InputError, match="another command is writing"):
                        sumo_mixed.run(tiny, out=out, **options)
            finally:
                sweep.send_signal(how)
            assert sweep.wait(20) == status
            assert "Traceback" not in sweep.stderr.read()
        wait_for(lambda: not any(map(is_running, gated_pids(tmp_path))), 20)
    (tmp_path / "gate").unlink()
    kept = {path: path.stat().st_mtime_ns for path in out.glob("runs/*/*")}
    resumed = sumo_mixed.run(tiny, out=out, jobs=1, **options)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert same_figures(resumed, sumo_mixed.run(tiny, out=tmp_path / "whole", jobs=1, **options))


def test_a_full_disk_keeps_finished_runs(tiny, tmp_path):
    out = tmp_path / "out"
    first = sumo_mixed.run(tiny, seeds=1, out=out)
    # The kernel answers every write to /dev/full with "No space left on device".
    (out / ".runs.csv.partial").symlink_to("/dev/full")
    done = command("run", tiny, "--out", out)
    assert done.returncode == 1
    assert "No space left" in done.stderr and "Traceback" not in done.stderr
    assert len(list(out.glob("runs/*/run.json"))) == 2
    damaged = next(p for p in out.glob("runs/*/run.json") if first.runs["run"][0] not in str(p))
    damaged.write_bytes(damaged.read_bytes()[:100])
    resumed = sumo_mixed.run(tiny, out=out)
    assert list(resumed.runs["status"]) == ["ok", "ok"]
    assert resumed.runs["wall_s"][0] == first.runs["wall_s"][0]


def test_an_edited_controller_reruns_and_the_old_result_stays_readable(tiny, tmp_path):
    mine, out = tmp_path / "mine.py", tmp_path / "out"
    mine.write_text((PROJECT / "examples" / "coast.py").read_text())
    old = sumo_mixed.run(tiny, methods=[f"{mine}:Coast"], out=out, jobs=2).runs
    mine.write_text(mine.read_text().replace("+ 2.0", "+ 9.0"))
    new = sumo_mixed.run(tiny, methods=[f"{mine}:Coast"], out=out, jobs=1).runs
    assert not set(old["run"]) & set(new["run"])
    assert (new["delay_s"] != old["delay_s"]).all()
    earlier = Result(next((out / "previous").iterdir()))
    assert earlier.runs.equals(old)
    assert len(earlier.trips(old["run"][0])) == old["vehicles"][0]


def test_changed_settings_scenario_files_or_toolkit_code_change_a_runs_key(tmp_path):
    from sumo_mixed.api import prepare

    def key(**settings):
        config = tmp_path / "a.sumocfg"
        return prepare(Request(scenarios=(config,), settings=settings))[0].runs()[0].key

    (tmp_path / "a.sumocfg").write_text('<configuration><net-file value="a.xml"/></configuration>')
    (tmp_path / "a.xml").write_text('<net><include href="b.xml"/></net>')
    (tmp_path / "b.xml").write_text("1")
    first = key()
    assert key() == first != key(**{"guard.margin_m": 1})
    stamp = (tmp_path / "b.xml").stat()
    (tmp_path / "b.xml").write_text("2")
    os.utime(tmp_path / "b.xml", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert key() != first
    # A copy of the toolkit, to edit.
    shutil.copytree(PROJECT / "sumo_mixed", tmp_path / "sumo_mixed")
    for name in ("controllers", "networks", "experiments"):
        shutil.copytree(PROJECT / name, tmp_path / "sumo_mixed" / name)
    show = [
        sys.executable,
        "-c",
        "from sumo_mixed.study.versions import versions; print(versions())",
    ]
    before = subprocess.check_output(show, cwd=tmp_path)
    with (tmp_path / "sumo_mixed" / "controllers" / "cacc.py").open("a") as file:
        file.write("EDITED = True\n")
    assert subprocess.check_output(show, cwd=tmp_path) != before


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, all on 127.0.0.1."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **local) as scheduler:
        workers = []
        for name in ("a", "b"):
            (tmp_path / name).mkdir()
            words = [sys.executable, "-m", "distributed.cli.dask_worker"]
            words += [scheduler.scheduler_address, "--host=127.0.0.1", "--nthreads=1"]
            words += ["--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
            workers.append(subprocess.Popen(words, cwd=tmp_path / name, stderr=subprocess.DEVNULL))
        try:
            wait_for(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_gives_the_same_figures_though_a_worker_is_killed(cluster, tiny, faulty, tmp_path):
    (address, workers), method = cluster, f"{faulty}:Gated"
    (tmp_path / "gate").touch()
    arguments = ["run", tiny, "--methods", method, "--seeds=6", "--out", tmp_path / "dask"]
    with subprocess.Popen([*COMMAND, *arguments, "--scheduler", address]) as sweep:
        try:
            busy = wait_for(lambda: gated_pids(tmp_path))[0]
            next(worker for worker in workers if worker.pid in ancestors(busy)).kill()
            wait_for(lambda: not is_running(busy), 20)
        finally:
            os.unlink(tmp_path / "gate")
        assert sweep.wait(120) == 0
    local = sumo_mixed.run(tiny, methods=[method], seeds=6, jobs=1, out=tmp_path / "local")
    assert same_figures(Result(tmp_path / "dask"), local)
    small = {"network.duration_s": 40, "search.population": 8, "search.generations": 3}
    options = {"seeds": 1, "penetration": 0.6, "settings": small | {"trajectories": "none"}}
    there = sumo_mixed.run("offsets", scheduler=address, out=tmp_path / "front", **options)
    here = sumo_mixed.run("offsets", jobs=1, out=tmp_path / "local front", **options)
    assert there.table("pareto.csv").equals(here.table("pareto.csv"))


@pytest.mark.slow
def test_dask_tunes_as_one_machine_does(cluster, tiny, tmp_path):
    options = {"methods": "actuated", "budget": 8, "seeds": 1, "penetration": 0}
    there = sumo_mixed.tune(tiny, scheduler=cluster[0], out=tmp_path / "dask", **options)
    here = sumo_mixed.tune(tiny, jobs=1, out=tmp_path / "local", **options)
    assert there.table("trials.csv").equals(here.table("trials.csv"))


def test_a_cluster_without_workers_says_that_it_is_waiting(tiny, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as empty:
        words = [*COMMAND, "run", tiny, "--out", tmp_path, "--scheduler", empty.scheduler_address]
        with (tmp_path / "log").open("w") as log, subprocess.Popen(words, stderr=log) as sweep:
            try:
                wait_for(lambda: "Waiting for workers" in (tmp_path / "log").read_text())
                empty.scale(1)
                assert sweep.wait(120) == 0
            finally:
                sweep.kill()
    assert (tmp_path / "log").read_text().count("Waiting for workers") == 1
