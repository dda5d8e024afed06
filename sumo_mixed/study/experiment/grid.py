"""A checked experiment, and the runs that it stands for."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Network
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.experiment.header import Header, as_list
from sumo_mixed.study.method import Method
from sumo_mixed.study.run import Run, configure

MAX_PLOTTED = 12
MAX_RUNS = 1_000_000


def as_cell(value: Any) -> Any:
    """A swept value as it stands in a table."""
    if isinstance(value, list | tuple):
        return ":".join(str(as_cell(each)) for each in value)
    if (
        isinstance(value, str)
        and value.endswith("%")
        and value[:-1].replace(".", "").strip().isdigit()
    ):
        return round(float(value[:-1]) / 100, 12)
    return value


@dataclass(frozen=True)
class Experiment:
    """A checked experiment file, with its preset and overrides applied."""

    name: str
    preset: str
    base: Path
    """The folder from which its file names count."""
    header: Header
    methods: tuple[Method, ...]
    settings: Mapping[str, Any]
    sweep: Mapping[str, Sequence[Any]]
    cases: Mapping[str, Mapping[str, Any]]
    baseline: Mapping[str, Any]
    """What to change in a run's identity to find the run that it is compared with."""
    plot: Mapping[str, Any]
    overrides: Mapping[str, Any]
    backend: Backend = "libsumo"
    optional: frozenset[str] = frozenset()
    """Methods that the user did not ask for by name, and that are left out where they refuse."""

    @property
    def keys(self) -> list[str]:
        """The swept columns."""
        return [*(["case"] if self.cases else []), *self.sweep]

    @property
    def size(self) -> int:
        """The number of runs."""
        lists = [self.methods, self.header.penetration, self.cases or [0], *self.sweep.values()]
        return self.header.seeds * math.prod(map(len, lists))

    def check_size(self, runs_for_each: int = 1) -> None:
        """Raise an `InputError` for too many runs. A search makes several for each of the grid."""
        if (size := self.size * runs_for_each) > MAX_RUNS:
            raise InputError(
                f"this sweep has {size:,} runs, and the limit is {MAX_RUNS:,}; "
                "lower seeds or sweep fewer values"
            )

    def points(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each combination of case and swept values: its columns, and its settings."""
        points = []
        for case, changes in (self.cases or {"": {}}).items():
            for values in itertools.product(*self.sweep.values()):
                swept = dict(zip(self.sweep, values, strict=True))
                columns = {"case": case} if self.cases else {}
                columns |= {key: as_cell(value) for key, value in swept.items()}
                points.append((columns, {**self.settings, **changes, **swept}))
        return points

    def runs(self) -> list[Run]:
        """Every run, with every setting checked."""
        runs = []
        for columns, settings in self.points():
            configs = [configure(m, settings, self.base, self.backend) for m in self.methods]
            seeds = range(1, self.header.seeds + 1)
            grid = itertools.product(self._shares(configs[0].network), configs, seeds)
            runs += [Run(config, share, seed, columns) for share, config, seed in grid]
        plotted = self.plotted(runs) if self.header.trajectories == "plotted" else []
        for index in range(len(runs)) if self.header.trajectories == "all" else plotted:
            runs[index] = replace(runs[index], trajectories=True)
        return runs

    def _shares(self, network: Network) -> list[float]:
        """Where the network's own settings count the CAVs, their share replaces the default."""
        own = getattr(network, "fixed_penetration", None)
        if own is None:
            return self.header.penetration
        if self.header.penetration not in ([1], [own]):
            raise InputError("network.avs and penetration both set the number of AVs; drop one")
        return [own]

    def plotted(self, runs: Sequence[Run]) -> list[int]:
        """The places of the runs that `[plot]` picks; by default each method's first run."""
        wanted: dict[str, list[Any]] = {key: [value] for key, value in runs[0].point.items()}
        wanted |= {"seed": [1], "penetration": [max(self.header.penetration)]}
        for key, value in self.plot.items():
            present = {run.identity.get(key) for run in runs}
            # An override may have removed the values that the file picks.
            if values := present.intersection(value if isinstance(value, list) else [value]):
                wanted[key] = list(values)
        if len(self.header.penetration) == 1:
            del wanted["penetration"]  # there is no choice, and `_shares` may have replaced it
        picks = [wanted]
        has_fleet = "fleet.kind" in self.settings or "fleet.kind" in self.sweep
        if has_fleet and "penetration" in self.baseline and "penetration" not in self.plot:
            # The replay sets a fleet beside the road without it.
            picks.append(wanted | {k: as_list(value) for k, value in self.baseline.items()})
        matches = (
            index
            for index, run in enumerate(runs)
            if run.seed in wanted["seed"]
            and any(all(run.identity.get(k) in v for k, v in pick.items()) for pick in picks)
        )
        return list(itertools.islice(matches, MAX_PLOTTED))
