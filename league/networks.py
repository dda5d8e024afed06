"""The league's networks: three real ones, the town, and four that are generated."""

import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench._arterial import write_arterial
from bench._grid import write_grid
from sumo_mixed import InputError
from sumo_mixed.networks.sumo_files import element, write_xml
from sumo_mixed.simulation.sumo.installation import run_program

_ARMS = {"n": (0, 300), "e": (300, 0), "s": (0, -300), "w": (-300, 0)}
_THROUGH_VEH_H = {"n": 380, "e": 700, "s": 300, "w": 560}
_TURNING_SHARE, _DEMAND_S, _END_S = 0.2, 1500, 1800


def _write_crossroads(folder: Path) -> Path:
    """One busy signal, with three lanes on each arm, and left turns that give way."""
    folder.mkdir()
    nodes = [element("node", id="c", x=0, y=0, type="traffic_light")]
    nodes += [element("node", id=arm, x=x, y=y) for arm, (x, y) in _ARMS.items()]
    edges = [
        element("edge", id=start + end, from_=start, to=end, numLanes=3, speed=13.9)
        for arm in _ARMS
        for start, end in ((arm, "c"), ("c", arm))
    ]
    run_program(
        *("netconvert", "--no-turnarounds", "--tls.allred.time=1", "-o", folder / "net.xml"),
        *("-n", write_xml(folder / "nodes.xml", "nodes", nodes)),
        *("-e", write_xml(folder / "edges.xml", "edges", edges)),
    )
    timing = {"begin": 0, "end": _DEMAND_S, "departLane": "best", "departSpeed": "max"}
    flows = []
    for place, (arm, through) in enumerate(_THROUGH_VEH_H.items()):
        for turn, share in enumerate((_TURNING_SHARE, 1, _TURNING_SHARE), start=1):
            goal, period = list(_ARMS)[(place + turn) % 4], f"exp({through * share / 3600:.5f})"
            ends = {"from_": f"{arm}c", "to": f"c{goal}"}
            flows.append(element("flow", id=arm + goal, period=period, **ends, **timing))
    write_xml(folder / "routes.xml", "routes", flows)
    options = {"net-file": "net.xml", "route-files": "routes.xml", "end": _END_S}
    settings = [element(name, value=value) for name, value in options.items()]
    return write_xml(folder / "crossroads.sumocfg", "configuration", settings)


_GENERATED: dict[str, Callable[[Path], Path]] = {
    "crossroads": _write_crossroads,
    "arterial": partial(write_arterial, signals=4),
    "light-grid": partial(write_grid, columns=3, rows=3, end_s=1200),
    "busy-grid": partial(write_grid, columns=3, rows=2, end_s=900, trips_an_hour=1400),
}
_REAL = ("cologne1", "cologne3", "ingolstadt1")
NETWORKS = (*_REAL, "town", *_GENERATED)


def real_scenario(name: str) -> Path:
    """One of those in the folder that SUMO_MIXED_SCENARIOS names."""
    path = Path(os.environ.get("SUMO_MIXED_SCENARIOS", ""), name, f"{name}.sumocfg")
    if not path.is_file():
        raise InputError(f"there is no {path}; set SUMO_MIXED_SCENARIOS to the folder with {name}")
    return path.resolve()


def scenario(name: str, folder: Path) -> Path | str:
    """What `compare` takes. A generated one is written once, as its files hold the date."""
    if name not in _GENERATED:
        return real_scenario(name) if name in _REAL else name
    if found := next((folder / name).glob("*.sumocfg"), None):
        return found
    folder.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(folder / name, ignore_errors=True)
    return _GENERATED[name](folder / name)
