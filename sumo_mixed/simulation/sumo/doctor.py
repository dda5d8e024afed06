"""Checks the installation."""

import importlib.util
import os
import platform
import subprocess
import sys
from collections.abc import Iterator

from sumo_mixed.errors import SetupError
from sumo_mixed.simulation.sumo.installation import require_libraries, run_program

_EXTRAS = {"gurobi": "gurobipy", "cluster": "distributed"}


def findings() -> Iterator[str]:
    """A line for each check. Raises `SetupError` at the first that a run could not do without."""
    yield f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    require_libraries()
    yield "System libraries: none missing"
    for name in ("sumo", "netconvert"):
        yield run_program(name, "--version").splitlines()[0]
    # In another process, so that a crash on import is reported like any other failure.
    code = "import libsumo; print(libsumo.getVersion()[1])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or ["it crashed"])[-1]
        raise SetupError(f"libsumo does not load ({cause}); reinstall it, or use --backend traci")
    yield f"libsumo: {done.stdout.strip().splitlines()[-1]}"
    has_display = sys.platform != "linux" or os.environ.get("DISPLAY")
    yield f"sumo-gui: {'a display is set' if has_display else 'no DISPLAY, so --gui will not work'}"
    for extra, module in _EXTRAS.items():
        found = importlib.util.find_spec(module) is not None
        yield f"Extra '{extra}': {'installed' if found else 'not installed (optional)'}"
