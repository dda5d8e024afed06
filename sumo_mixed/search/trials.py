"""A search's runs of SUMO. All of its candidates meet the same seeds in the same order."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.search.evaluation import Candidate, Ledger, Scorer, evaluate
from sumo_mixed.study.experiment.header import MAX_SEED
from sumo_mixed.study.running.sweep import Workspace

FAILED = 1e9
"""The score of a run that crashed or never ended."""
_LONGEST_RUN = 20
"""Times a usual one's wall time. A candidate can lock a network that has no end or teleports."""


def traffic_seed(search_seed: int, number: int = 0) -> int:
    """A search's seeds lie beyond any that a sweep can have, so a sweep's are unseen."""
    return MAX_SEED + 100_000 * search_seed + number


class Trials:
    """What a search has run. A run from an earlier command is not made again, but counts."""

    def __init__(
        self,
        workspace: Workspace,
        scorer: Scorer,
        first_seed: int,
        advance: Callable[[], None] = lambda: None,
        judge: Callable[[list[float]], list[float]] = list,
    ) -> None:
        """The scorer is given a seed, and then the candidate. `advance` is called for each run.

        `judge` makes a score of the scorer's figures.
        """
        self._judge = judge
        self._workspace, self._advance = replace(workspace, show_progress=False), advance
        self._scorer, self._first_seed = scorer, first_seed
        self._ledger = Ledger(workspace, scorer)
        self.scores: dict[Candidate, list[list[float]]] = {}
        """Each candidate's, on the first seeds."""
        self.figures: dict[Candidate, list[list[float]]] = {}
        """The same as they were measured."""
        self.errors: dict[Candidate, str] = {}

    @property
    def runs(self) -> int:
        """How many it has spent."""
        return sum(map(len, self.scores.values()))

    def limit_time(self, usual_s: float) -> None:
        """From now on, a run fails if it takes far longer than this."""
        limit_s = min(self._workspace.experiment.header.time_limit_s, 300 + _LONGEST_RUN * usual_s)
        self._workspace = replace(self._workspace, shorter_limit_s=limit_s)

    def run(self, candidates: Sequence[Candidate], seeds: int = 1) -> Floats:
        """Bring each up to this many seeds, and return its means over them."""
        self.run_together([(self, candidates, seeds)])
        return np.array([np.mean(self.scores[each][:seeds], axis=0) for each in candidates])

    def _due(self, candidates: Sequence[Candidate], seeds: int) -> list[Candidate]:
        return [
            (self._first_seed + number, *each)
            for each in dict.fromkeys(candidates)
            for number in range(len(self.scores.setdefault(each, [])), seeds)
        ]

    @staticmethod
    def run_together(orders: Iterable[tuple["Trials", Sequence[Candidate], int]]) -> None:
        """As `run` for each, with all their runs on the workers at once."""
        due = {trials: trials._due(candidates, seeds) for trials, candidates, seeds in orders}
        ledgers, wanted = dict[Scorer, Ledger](), dict[Scorer, list[Candidate]]()
        for trials, own in due.items():
            trials._ledger = ledgers.setdefault(trials._scorer, trials._ledger)
            wanted.setdefault(trials._scorer, []).extend(own)
        errors, first = dict[tuple[Scorer, Candidate], str](), next(iter(due))

        def note(scorer: Scorer, batch: Sequence[Candidate], error: str) -> None:
            errors[scorer, batch[0]] = error
            first._advance()

        workspace = max((each._workspace for each in due), key=lambda each: each.time_limit_s)
        evaluate(workspace, ledgers, wanted, "", note)
        for trials, own in due.items():
            scorer = trials._scorer
            for run in own:
                if (error := errors.pop((scorer, run), None)) is None:
                    trials._advance()
                elif error:
                    trials.errors[run[1:]] = error
                figures = trials._ledger.scores.get(run, [FAILED] * scorer.figures)
                trials.figures.setdefault(run[1:], []).append(figures)
                trials.scores[run[1:]].append([min(k, FAILED) for k in trials._judge(figures)])
