"""Scores a search's candidates on a sweep's workers, each only once, and keeps the scores."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.study.running.sweep import Workspace

Evaluator = Literal["fast", "sumo"]
Candidate = tuple[Any, ...]
"""Numbers or text that say which plan or settings it is."""


class Scorer(ABC):
    """All that a candidate's score depends on. It travels to the workers."""

    @property
    @abstractmethod
    def key(self) -> str:
        """Equal only for scorers that must give equal scores."""

    @property
    def batch(self) -> int:
        """The candidates in one call to a worker."""
        return 1

    @property
    def figures(self) -> int:
        """The length of a score."""
        return 2

    @abstractmethod
    def score(self, candidate: Candidate) -> list[float]:
        """The two objectives to minimise, and then any other figures."""

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scorer) and self.key == other.key


def _score(task: tuple[Scorer, Sequence[Candidate]]) -> list[list[float]]:
    scorer, candidates = task
    return [scorer.score(candidate) for candidate in candidates]


class Ledger:
    """One scorer's scores, which the result folder keeps."""

    def __init__(self, workspace: Workspace, scorer: Scorer) -> None:
        self._store, self._key = workspace.store, scorer.key
        self.scores: dict[Candidate, list[float]] = {}
        for batch in self._store.scores(self._key):
            self.scores.update((tuple(candidate), score) for candidate, score in batch)

    def add(
        self,
        candidates: Sequence[Candidate],
        scores: Sequence[list[float]],
        reads: Mapping[str, str],
    ) -> None:
        """Keep a batch, with the checksums of what a user's code read for it."""
        pairs = list(zip(candidates, scores, strict=True))
        self.scores.update(pairs)
        self._store.add_scores(self._key, pairs, reads)

    def points(self, candidates: Iterable[Candidate]) -> Floats:
        """The objectives, in a row for each of these scored candidates."""
        return np.array([self.scores[candidate][:2] for candidate in candidates])


def evaluate(
    workspace: Workspace,
    ledgers: Mapping[Scorer, Ledger],
    wanted: Mapping[Scorer, Iterable[Candidate]],
    title: str,
    on_reply: Callable[[Scorer, Sequence[Candidate], str], None] | None = None,
) -> None:
    """Score the wanted candidates that the ledgers lack.

    A failed call is raised, unless there is `on_reply` to hear of each batch and any error.
    """
    tasks = []
    for scorer, candidates in wanted.items():
        missing, size = sorted(set(candidates) - ledgers[scorer].scores.keys()), scorer.batch
        tasks += [(scorer, missing[i : i + size]) for i in range(0, len(missing), size)]
    for (scorer, batch), reply in workspace.replies(_score, tasks, title):
        if not reply.error:
            ledgers[scorer].add(batch, reply.value, reply.reads.checksums)
        elif reply.kind or on_reply is None:
            raise (reply.kind or RuntimeError)(reply.error)
        if on_reply is not None:
            on_reply(scorer, batch, reply.error)
