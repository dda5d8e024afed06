"""Scores sets of offsets on a sweep's workers, each only once, and keeps the scores on disk."""

import contextlib
import functools
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.retiming.nsga import Offsets
from sumo_mixed.study.run import Config, Run, digest
from sumo_mixed.study.sweep import Workspace

Evaluator = Literal["fast", "sumo"]
COLUMNS = ("corridor_time_s", "arrb_fuel_ml", "collisions", "red_light_runs")
"""A score, under the names that runs.csv has for the same figures."""
FAST_BATCH_RUNS = 250
"""Compiled runs in one call to a worker: enough to hide the call, few enough to share out."""


@dataclass(frozen=True)
class Corridor(ABC):
    """All that the score of a set of offsets depends on. It travels to the workers.

    Its network takes a plan as the setting `offsets_s`, and has `write_plan(path)`.
    """

    config: Config
    penetration: float
    seeds: range
    evaluator: Evaluator

    @property
    def key(self) -> str:
        """Equal only for corridors that must give equal scores."""
        return digest([self.config.fingerprint, self.penetration, len(self.seeds), self.evaluator])

    def __hash__(self) -> int:
        return hash(self.key)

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
    def simulator(self) -> Callable[[Offsets], Floats]:
        """The fast evaluator. It gives `COLUMNS`, with a row for each seed."""


@functools.lru_cache(maxsize=64)
def _simulator(corridor: Corridor) -> Callable[[Offsets], Floats]:
    return corridor.simulator()


def _score(task: tuple[Corridor, Sequence[Offsets]]) -> list[list[float]]:
    """For each candidate, the means of `COLUMNS` over the seeds. This is what a worker does."""
    corridor, candidates = task
    config, scores = corridor.config, []
    for offsets in candidates:
        if corridor.evaluator == "fast":
            rows = _simulator(corridor)(offsets)
        else:
            given = {**config.given, "network": {**config.given["network"], "offsets_s": offsets}}
            planned = replace(config, given=given)  # these runs are not stored, so need no key
            runs = (Run(planned, corridor.penetration, seed).execute() for seed in corridor.seeds)
            rows = np.array([[run.metrics[name] for name in COLUMNS] for run in runs])
        scores.append(rows.mean(axis=0).tolist())
    return scores


class Ledger:
    """The scores of one corridor's candidates, as a file to which lines are only ever added."""

    def __init__(self, workspace: Workspace, corridor: Corridor) -> None:
        self._path = workspace.store.folder / "search" / f"{corridor.key}.jsonl"
        self.scores: dict[Offsets, list[float]] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            with contextlib.suppress(ValueError, TypeError):  # a line that an interruption cut
                for offsets, score in json.loads(line):
                    self.scores[tuple(offsets)] = score

    def add(self, candidates: Sequence[Offsets], scores: Sequence[list[float]]) -> None:
        """Keep a batch."""
        pairs = list(zip(candidates, scores, strict=True))
        self.scores.update(pairs)
        self._path.parent.mkdir(exist_ok=True)
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(pairs))

    def points(self, candidates: Iterable[Offsets]) -> Floats:
        """Travel time and fuel, a row for each of these scored candidates."""
        return np.array([self.scores[offsets][:2] for offsets in candidates])


def evaluate(
    workspace: Workspace,
    ledgers: Mapping[Corridor, Ledger],
    wanted: Mapping[Corridor, Iterable[Offsets]],
    title: str,
) -> None:
    """Score the wanted candidates that the ledgers lack."""
    tasks = []
    for corridor, candidates in wanted.items():
        missing = sorted(set(candidates) - ledgers[corridor].scores.keys())
        size = math.ceil(FAST_BATCH_RUNS / len(corridor.seeds))
        size = size if corridor.evaluator == "fast" else 1
        tasks += [(corridor, missing[i : i + size]) for i in range(0, len(missing), size)]
    for (corridor, batch), scores in workspace.map(_score, tasks, title):
        ledgers[corridor].add(batch, scores)
