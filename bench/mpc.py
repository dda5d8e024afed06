"""The MPC's update time at each demand, and the default solver against the exact form."""

import contextlib
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.controllers.mpc import Mpc, allocation, program
from sumo_mixed.controllers.mpc.settings import MpcSettings
from sumo_mixed.networks.corridor import Corridor
from sumo_mixed.simulation.engine import Setup, simulate

from . import Line

PENETRATION = 0.2
SNAPSHOT_EVERY = 15


def _closed_loop(volume_veh_h: int, solver: str = "piqp", vehicles: int = 50) -> dict[str, float]:
    network = Corridor(volume_veh_h=volume_veh_h, vehicles=vehicles)
    driver = Mpc(MpcSettings.model_validate({"solver": solver}))
    with tempfile.TemporaryDirectory() as folder:
        scenario = network.build(Path(folder), 1, PENETRATION)
        return simulate(scenario, Setup(1, PENETRATION, driver)).metrics


@contextlib.contextmanager
def _timed(owner: Any, name: str, totals_s: dict[str, float], calls: list[Any]) -> Iterator[None]:
    """Add up a function's CPU time under its name, and keep each call's last argument."""
    function = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        calls.append(arguments[-1])
        started = time.process_time()
        result = function(*arguments)
        totals_s[name] += time.process_time() - started
        return result

    with patch.object(owner, name, timed):
        yield


def _replay(snapshots: list[Any], solver: str) -> tuple[float, Floats]:
    """The CPU time of deciding every snapshot, and the CAVs' accelerations."""
    planner = allocation.Planner(MpcSettings.model_validate({"solver": solver}), Corridor().human)
    started = time.process_time()
    accels = [planner.decide(s).accel_m_s2[s.vehicles.is_cav[s.first :]] for s in snapshots]
    return time.process_time() - started, np.concatenate(accels)


def _at_demand(volume_veh_h: int, metrics: dict[str, float]) -> Iterator[Line]:
    """Fills `metrics` with those of the closed-loop run."""
    totals_s: dict[str, float] = defaultdict(float)
    snapshots: list[Any] = []
    with (
        _timed(allocation.Planner, "decide", totals_s, snapshots),
        _timed(allocation, "last_travel_m", totals_s, []),
        _timed(program.Program, "__init__", totals_s, []),
        _timed(program.Program, "solve", totals_s, []),
    ):
        metrics |= _closed_loop(volume_veh_h)
    name = f"mpc, {volume_veh_h} veh/h"
    mean_ms, worst_ms = metrics["decision_ms_mean"], metrics["decision_ms_max"]
    yield Line(f"{name}: mean update", f"{mean_ms:.1f} ms", "under 50 ms", mean_ms < 50)
    yield Line(f"{name}: worst update", f"{worst_ms:.0f} ms", "under 1000 ms", worst_ms < 1000)
    parts = {"PIQP": "solve", "assembly": "__init__", "prediction": "last_travel_m"}
    shares = (f"{part} {totals_s[key] / totals_s['decide']:.0%}" for part, key in parts.items())
    yield Line(f"{name}: shares of planning", ", ".join(shares))
    (default_s, default), (exact_s, exact) = (
        _replay(snapshots[::SNAPSHOT_EVERY], solver) for solver in ("piqp", "exact")
    )
    ratio, error = exact_s / default_s, np.percentile(np.abs(default - exact), 95)
    yield Line(f"{name}: exact form / default", f"{ratio:.1f}x", "5x or more", ratio >= 5)
    yield Line(f"{name}: 95th percentile of their difference", f"{error:.3f} m/s²")


def measure() -> Iterator[Line]:
    """One seed of the paper's signalised corridor, with a fifth of the vehicles CAVs."""
    _closed_loop(1500, vehicles=12)  # loads the compiled code
    runs: dict[int, dict[str, float]] = {500: {}, 1000: {}, 1500: {}}
    for volume_veh_h, metrics in runs.items():
        yield from _at_demand(volume_veh_h, metrics)
    change = runs[500]["travel_time_s"] / _closed_loop(500, "exact")["travel_time_s"] - 1
    name = "mpc, 500 veh/h: closed-loop travel time against the exact form"
    yield Line(name, f"{change:+.2%}", "within 1%", abs(change) <= 0.01)
