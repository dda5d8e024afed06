"""Each run of a user's scenario gets a process that has never started SUMO."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import SMALL, TIMINGS

import sumo_mixed
from sumo_mixed import compilation
from sumo_mixed.simulation.sumo.process import spend
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.run import configure
from sumo_mixed.study.running.pool import Pool

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="forks, and reads /proc")

PROBE = """
import os
from sumo_mixed import compilation
from sumo_mixed.controllers.glosa import Glosa
from sumo_mixed.simulation.sumo.process import is_spent

AT_START = is_spent(), {variant.module for variant in compilation.loaded_variants()}

class Probe(Glosa):
    def summary(self):
        was_spent, modules = AT_START
        return {
            "pid": os.getpid(), "parent": os.getppid(), "was_spent": int(was_spent),
            "had_its_kernel": int(Glosa.__module__ in modules),
            "had_other_kernels": sum(".mpc" in name or ".joint" in name for name in modules),
        }
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "road").mkdir()
    settings = SMALL | {"network.step_s": 1, "network.duration_s": 60}
    network = configure(parse_method("none"), settings, Path()).network
    return network.build(tmp_path / "road", 1, 0.0).config


def replies(function, count, time_limit_s=120):
    with Pool(1) as pool:
        return [reply for _, reply in pool.map(function, range(count), time_limit_s)]


@on_linux
def test_forks_of_one_warm_parent_give_what_new_processes_do(config, tmp_path, monkeypatch):
    (tmp_path / "probe.py").write_text(PROBE)
    options = {"methods": f"{tmp_path / 'probe.py'}:Probe", "seeds": 3, "jobs": 1}
    options["settings"] = {"trajectories": "none"}
    forked = sumo_mixed.compare(config, out=tmp_path / "fork", **options).runs
    monkeypatch.setenv("SUMO_MIXED_START_METHOD", "spawn")
    spawned = sumo_mixed.compare(config, out=tmp_path / "spawn", **options).runs
    for runs in (forked, spawned):
        assert runs["pid"].nunique() == 3
        assert not runs["was_spent"].any() and not runs["had_other_kernels"].any()
    assert forked["parent"].nunique() == 1 and forked["parent"][0] != os.getpid()
    assert set(spawned["parent"]) == {os.getpid()}
    assert list(forked["had_its_kernel"]) == [0, 1, 1]
    own = [*TIMINGS, "pid", "parent", "had_its_kernel"]
    assert forked.drop(columns=own).equals(spawned.drop(columns=own))


@pytest.mark.parametrize("start", ["fork", "spawn"] if sys.platform == "linux" else ["spawn"])
def test_a_run_can_have_a_child_process(start):
    def with_child(number):
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        spend()
        with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as child:
            return child.submit(abs, -number).result()

    assert [reply.value for reply in replies(with_child, 2)] == [0, 1]


def test_runs_do_not_share_global_random_numbers():
    def draw(_):
        import numpy as np

        spend()
        return np.random.random()  # noqa: NPY002

    assert len({reply.value for reply in replies(draw, 3)}) == 3


def test_a_preloaded_kernels_first_call_is_not_counted_as_a_decision(monkeypatch):
    @compilation.compiled
    def double(number):
        return 2 * number

    compilation._kernels[double.__module__, double.__qualname__]().compile("int64(int64)")
    monkeypatch.setattr(compilation, "_loading_s", 0.0)
    assert double(1) == 2
    after_first = compilation._loading_s
    assert double(2) == 4
    assert compilation._loading_s == after_first > 0


@on_linux
def test_a_process_that_a_run_leaves_behind_ends_with_the_run(tmp_path):
    def leave_or_look(number):
        spend()
        if number == 0:
            (tmp_path / "pid").write_text(str(subprocess.Popen(["sleep", "100"]).pid))
            return None
        for _ in range(200):
            try:
                stat = Path("/proc", (tmp_path / "pid").read_text(), "stat").read_text()
            except OSError:
                return "ended"
            if ") Z" in stat:
                return "ended"
            time.sleep(0.05)
        return "running"

    assert replies(leave_or_look, 2)[1].value == "ended"


@on_linux
def test_a_quiet_exit_or_a_killed_warm_parent_fails_one_call():
    tests = os.getpid()

    def misbehave(number):
        spend()
        if number == 0:
            os._exit(0)
        if number == 1 and os.getppid() != tests:
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(100)
        return number

    found = [(reply.value, reply.error) for reply in replies(misbehave, 3)]
    died = [(None, f"its process died ({cause})") for cause in ("exit status 0", "Killed")]
    assert found == [*died, (2, "")]
