"""The search's runs of SUMO: a plan on a seed. All plans meet the same seeds in the same order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.cycles import Plan, plan_file
from sumo_mixed.retiming.evaluation import Candidate, Ledger, Scorer, evaluate
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.survey import OBJECTIVES
from sumo_mixed.study.plans import plan_reference
from sumo_mixed.study.run import Run, digest
from sumo_mixed.study.running.sweep import Workspace

FAILED = 1e9
"""The score of a run that crashed or never ended."""


def objectives(metrics: dict[str, float]) -> list[float]:
    """Where nothing burns fuel, all plans are equal in it."""
    return [float(np.nan_to_num(metrics[name])) for name in OBJECTIVES]


@dataclass(frozen=True, eq=False)
class _Sumo(Scorer):
    """A candidate is a seed, and then a plan."""

    today: Run
    inventory: Inventory

    @property
    def key(self) -> str:
        names = [cycle.name for cycle in self.inventory.retimed]
        return digest([self.today.config.fingerprint, self.today.penetration, names])

    def score(self, candidate: Candidate) -> list[float]:
        content = plan_file(self.inventory.retimed, candidate[1:], self.inventory.program_id)
        config = self.today.config.under(plan_reference(content)).measuring("trips")
        return objectives(Run(config, self.today.penetration, candidate[0]).execute().metrics)


class Trials:
    """What this search has run. A run from an earlier command is not made again, but counts."""

    def __init__(
        self,
        workspace: Workspace,
        today: Run,
        inventory: Inventory,
        advance: Callable[[], None] = lambda: None,
    ) -> None:
        """`today` has the search's first seed."""
        self._workspace, self._advance = replace(workspace, show_progress=False), advance
        self._scorer, self._first_seed = _Sumo(today, inventory), today.seed
        self._ledger = Ledger(workspace, self._scorer)
        self.scores: dict[Plan, list[list[float]]] = {}
        """Each plan's delay and fuel on the first seeds."""
        self.errors: dict[Plan, str] = {}

    @property
    def runs(self) -> int:
        """How many it has spent."""
        return sum(map(len, self.scores.values()))

    def run(self, plans: Sequence[Plan], seeds: int = 1) -> Floats:
        """Bring each plan up to this many seeds, and return its means over them."""
        wanted = [
            (self._first_seed + number, *plan)
            for plan in dict.fromkeys(plans)
            for number in range(len(self.scores.setdefault(plan, [])), seeds)
        ]
        for _ in self._ledger.scores.keys() & wanted:
            self._advance()
        ledgers: dict[Scorer, Ledger] = {self._scorer: self._ledger}
        evaluate(self._workspace, ledgers, {self._scorer: wanted}, "", self._note)
        for candidate in wanted:
            self.scores[candidate[1:]].append(self._ledger.scores.get(candidate, [FAILED] * 2))
        return np.array([np.mean(self.scores[plan][:seeds], axis=0) for plan in plans])

    def _note(self, batch: Sequence[Candidate], error: str) -> None:
        if error:
            self.errors[batch[0][1:]] = error
        self._advance()
