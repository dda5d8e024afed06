"""An hour of cologne3 with a CACC fleet, against the same run without it at the same step."""

import os
from collections.abc import Iterator
from pathlib import Path

from bench import Line, seconds
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.run import Run, configure

PENETRATIONS = (0.5, 1.0)
TARGET = 1.3


def _run(config: Path, kind: str, penetration: float) -> Run:
    settings = {"network.file": str(config), "fleet.kind": kind, "simulation.max_step_s": 0.5}
    return Run(configure(parse_method("none"), settings, Path()), penetration, 1)


def measure() -> Iterator[Line]:
    config = Path(os.environ.get("SUMO_MIXED_SCENARIOS", ""), "cologne3", "cologne3.sumocfg")
    if not config.is_file():
        yield Line("skipped", "set SUMO_MIXED_SCENARIOS to a folder that holds cologne3")
        return
    runs = [_run(config, "as-is", 0), *(_run(config, "cacc", share) for share in PENETRATIONS)]
    rounds = [[seconds(run.execute) for run in runs] for _ in range(4)]
    without_s, *fleets_s = map(min, zip(*rounds, strict=True))
    yield Line("no fleet, at a 0.5 s step", f"{without_s:.2f} s")
    for share, fleet_s in zip(PENETRATIONS, fleets_s, strict=True):
        ratio = fleet_s / without_s
        value = f"{ratio:.2f} ({fleet_s:.2f} s)"
        yield Line(f"{share:.0%} cacc / no fleet", value, f"at most {TARGET}", ratio <= TARGET)
