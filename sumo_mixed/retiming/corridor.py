"""Scores sets of offsets on a built-in road, by its compiled simulator or by SUMO."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.search.evaluation import Candidate, Evaluator, Scorer
from sumo_mixed.study.run import Config, Run, digest

COLUMNS = ("corridor_time_s", "arrb_fuel_ml", "collisions", "red_light_runs")
"""A score, under the names that runs.csv has for the same figures."""
FAST_BATCH_RUNS = 250
"""Compiled runs in one call to a worker: enough to hide the call, few enough to share out."""


@dataclass(frozen=True, eq=False)
class Corridor(Scorer):
    """Its network takes a plan as the setting `offsets_s`, and has `write_plan(path)`."""

    config: Config
    penetration: float
    seeds: Sequence[int]
    evaluator: Evaluator

    @property
    def key(self) -> str:
        return digest([self.config.fingerprint, self.penetration, list(self.seeds), self.evaluator])

    @property
    def batch(self) -> int:
        return math.ceil(FAST_BATCH_RUNS / len(self.seeds)) if self.evaluator == "fast" else 1

    def score(self, candidate: Candidate) -> list[float]:
        """The means of `COLUMNS` over the seeds."""
        if self.evaluator == "fast":
            rows = _simulator(self)(candidate)
        else:
            given = self.config.given
            given = {**given, "network": {**given["network"], "offsets_s": candidate}}
            planned = replace(self.config.measuring("trips"), given=given)  # not stored: no key
            runs = (Run(planned, self.penetration, seed).execute() for seed in self.seeds)
            rows = np.array([[run.metrics[name] for name in COLUMNS] for run in runs])
        return list(rows.mean(axis=0).tolist())

    def check(self) -> None:
        """Raise an `InputError` if it cannot be searched."""
        config = self.config
        if config.method.signal is not None:
            raise InputError(
                f"method '{config.method.label}' retimes the signals, so offsets mean nothing to "
                "it; search with a driver alone"
            )

    @abstractmethod
    def grid(self) -> tuple[int, int]:
        """The number of offsets, and of whole seconds that each can be."""

    @abstractmethod
    def simulator(self) -> Callable[[Candidate], Floats]:
        """The fast evaluator. It gives `COLUMNS`, with a row for each seed."""


@functools.lru_cache(maxsize=64)
def _simulator(corridor: Corridor) -> Callable[[Candidate], Floats]:
    return corridor.simulator()
