"""`retime` against a hill climb on the same budget, and SUMO's tools, on unshifted lists."""

import os
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import sumo_mixed
from bench import Line
from bench._arterial import write_arterial
from bench._hill_climb import climb
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.inventory import take_inventory
from sumo_mixed.retiming.plans import plan_file
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.trials import plan_trials
from sumo_mixed.search.trials import traffic_seed
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.installation import run_program, sumo_home
from sumo_mixed.study.analysis.pairing import Pairing
from sumo_mixed.study.experiment.axes import DEMAND
from sumo_mixed.study.experiment.comparison import retiming
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.running.pool import Pool
from sumo_mixed.study.running.sweep import Workspace
from sumo_mixed.study.store.folder import Store

REAL = ("cologne1", "cologne3", "ingolstadt1")
TARGET_PCT = -22


def _climbed(config: Path, folder: Path) -> Path:
    experiment, settings = retiming(Request(scenarios=(config,))), RetimeSettings()
    today = replace(experiment.runs()[0], seed=traffic_seed(settings.seed), trajectories=False)
    with Pool() as pool:
        workspace = Workspace(experiment, Store(folder), pool)
        ((_, inventory),) = workspace.map(take_inventory, [(today, settings)])
        bounds = Bounds(inventory, settings, settings.vary)
        plan = climb(bounds, plan_trials(workspace, today, inventory), settings.budget)
    file = folder / "climbed.add.xml"
    file.write_bytes(plan_file(inventory.retimed, plan, inventory.program_id))
    return file


def _by_sumos_tools(config: Path, folder: Path) -> Path:
    routes, cycles, offsets = (folder / f"{name}.xml" for name in ("routes", "cycles", "offsets"))
    run_program("sumo", "-c", config, "--vehroute-output", routes, "--vehroute-output.sorted")
    configuration = read_configuration(config)
    inputs = "-n", configuration.files("net-file")[0], "-r", routes
    for tool, *words in (
        ("tlsCycleAdaptation.py", "-u", "-b", configuration.value("begin"), "-o", str(cycles)),
        ("tlsCoordinator.py", "-a", str(cycles), "-o", str(offsets)),
    ):
        command = [sys.executable, sumo_home() / "tools" / tool, *inputs, *words]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
    both = ET.parse(cycles)
    both.getroot().extend(ET.parse(offsets).getroot())
    both.write(folder / "tools.add.xml")
    return folder / "tools.add.xml"


def _lines(name: str, config: Path, folder: Path, changes_pct: list[float]) -> Iterator[Line]:
    began = time.perf_counter()
    runs = sumo_mixed.retime(config, as_listed=True, out=folder / "retime", progress=False).runs
    yield Line(f"{name}, the whole command", f"{time.perf_counter() - began:.0f} s")
    delays_s = runs[runs[DEMAND] == 1].pivot(index="seed", columns="method", values="delay_s")
    rivals = {"hill climb": _climbed(config, folder), "tools": _by_sumos_tools(config, folder)}
    others = sumo_mixed.compare(
        config,
        methods=list(rivals.values()),
        penetration=0,
        seeds=len(delays_s),
        settings={"trajectories": "none"},
        out=folder / "rivals",
        progress=False,
    ).runs.pivot(index="seed", columns="method", values="delay_s")
    delays_s = delays_s.assign(**{rival: others[str(file)] for rival, file in rivals.items()})
    yield Line(f"{name}, today", f"{delays_s['today'].mean():.1f} s")
    for plan in ("tools", "webster", "hill climb", "fastest"):
        change = Pairing().difference(delays_s[plan], delays_s["today"])
        yield Line(f"{name}, {plan}", f"{delays_s[plan].mean():.1f} s ({change.text()})")
    changes_pct += [change.percent[0]] * (name in REAL)
    lead = Pairing().difference(delays_s["fastest"], delays_s["hill climb"])
    beats = lead.is_clear and lead.mean < 0
    yield Line(f"{name}, fastest against the hill climb", lead.text(), "clearly less", beats)


def measure() -> Iterator[Line]:
    scenarios, changes_pct = Path(os.environ.get("SUMO_MIXED_SCENARIOS", "")), list[float]()
    with tempfile.TemporaryDirectory() as scratch:
        configs = {name: scenarios / name / f"{name}.sumocfg" for name in REAL}
        configs["ten signals"] = write_arterial(Path(scratch, "arterial"))
        for number, (name, config) in enumerate(configs.items()):
            if config.is_file():
                yield from _lines(name, config, Path(scratch, str(number)), changes_pct)
            else:
                yield Line("skipped", f"set SUMO_MIXED_SCENARIOS to a folder that holds {name}")
    if len(changes_pct) == len(REAL):
        mean = float(np.mean(changes_pct))
        target = f"at most {TARGET_PCT}%"
        yield Line("the real networks' mean change", f"{mean:.1f}%", target, mean <= TARGET_PCT)
