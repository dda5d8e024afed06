import os
import shutil
import subprocess
import sys

import pytest
from support import COMMAND, command

import sumo_mixed
from sumo_mixed.simulation.sumo import installation


def test_doctor_needs_no_sumo_home():
    done = command("doctor", env={k: v for k, v in os.environ.items() if k != "SUMO_HOME"})
    assert done.returncode == 0
    assert "sumo 1.28" in done.stdout


def test_missing_libraries_are_named_with_their_install_command(monkeypatch):
    monkeypatch.setattr(installation, "missing_libraries", lambda: ["libGL.so.1", "libatomic.so.1"])
    with pytest.raises(sumo_mixed.SetupError, match=r"libGL\.so\.1.*sudo .* install .*libatomic"):
        installation.require_libraries()


def test_help_imports_nothing_heavy():
    code = "import sys, sumo_mixed.cli; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run")
def test_gui_runs_to_the_end(tiny):
    options = ["--gui", "--methods", "cvsc", "--set", "network.duration_s=8"]
    done = subprocess.run(
        ["xvfb-run", "-a", *COMMAND, "run", tiny, *options], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "red_light_runs 0" in done.stdout
