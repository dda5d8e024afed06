"""A checked experiment, and the runs that it stands for."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import Reference
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.experiment.axes import Axis
from sumo_mixed.study.experiment.header import Header, as_list
from sumo_mixed.study.method import Method
from sumo_mixed.study.run import Config, Run, configure

MAX_PLOTTED = 12
MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Experiment:
    """A checked experiment file, with its preset and overrides applied."""

    name: str
    preset: str
    base: Path
    """The folder from which its file names count."""
    header: Header
    methods: tuple[Method, ...]
    measures: tuple[Reference, ...]
    settings: Mapping[str, Any]
    """Those that are the same at every point."""
    axes: tuple[Axis, ...]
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
        return [axis.key for axis in self.axes if axis.is_column]

    @property
    def swept(self) -> list[str]:
        """The keys under `[sweep]`."""
        return [axis.key for axis in self.axes if axis.kind == "setting"]

    @property
    def varied(self) -> list[str]:
        """The settings that a sweep or a case gives."""
        levels = (level for axis in self.axes if axis.is_column for level in axis.levels)
        return list(dict.fromkeys(key for level in levels for key in level.settings))

    @property
    def size(self) -> int:
        """The number of runs."""
        lists = [self.methods, self.header.penetration, *(axis.levels for axis in self.axes)]
        return len(self.header.seed_numbers) * math.prod(map(len, lists))

    def check_size(self, runs_for_each: int = 1) -> None:
        """Raise an `InputError` for too many runs. A search makes several for each of the grid."""
        if (size := self.size * runs_for_each) > MAX_RUNS:
            raise InputError(
                f"this sweep has {size:,} runs, and the limit is {MAX_RUNS:,}; "
                "lower seeds or sweep fewer values"
            )

    def points(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each combination of the axes' levels: its columns, and its settings."""
        points = []
        for levels in itertools.product(*(axis.levels for axis in self.axes)):
            columns = {a.key: k.cell for a, k in zip(self.axes, levels, strict=True) if a.is_column}
            own = {key: value for level in levels for key, value in level.settings.items()}
            points.append((columns, {**self.settings, **own}))
        return points

    def configure(self, method: Method, settings: Mapping[str, Any]) -> Config:
        """One of its methods under a point's settings."""
        config = configure(method, settings, self.base, self.backend, self.measures, self.methods)
        if config.detail != "full" and self.header.trajectories == "all":
            raise InputError('trajectories = "all" needs simulation.detail = "full"; drop one')
        return config

    def runs(self) -> list[Run]:
        """Every run, with every setting checked."""
        runs, seeds = [], self.header.seed_numbers
        for columns, settings in self.points():
            configs = [self.configure(method, settings) for method in self.methods]
            shares = configs[0].network.penetrations(self.header.penetration)
            runs += [
                Run(config, share, seed, columns, geometry=seed == seeds[0])
                for share, config, seed in itertools.product(shares, configs, seeds)
            ]
        plotted = self.plotted(runs) if self.header.trajectories == "plotted" else []
        for index in range(len(runs)) if self.header.trajectories == "all" else plotted:
            runs[index] = replace(runs[index], trajectories=True)
        return runs

    def plotted(self, runs: Sequence[Run]) -> list[int]:
        """The places of the runs that `[plot]` picks; by default each method's first run."""
        wanted: dict[str, list[Any]] = {key: [value] for key, value in runs[0].point.items()}
        wanted |= {"seed": [runs[0].seed], "penetration": [max(self.header.penetration)]}
        for key, value in self.plot.items():
            present = {run.identity.get(key) for run in runs}
            # An override may have removed the values that the file picks.
            if values := present.intersection(value if isinstance(value, list) else [value]):
                wanted[key] = list(values)
        if len(self.header.penetration) == 1:
            del wanted["penetration"]  # there is no choice, and the network may have replaced it
        picks = [wanted]
        has_fleet = "fleet.kind" in self.settings or "fleet.kind" in self.swept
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
