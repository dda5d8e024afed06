"""Scores a plan on a seed, in SUMO."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sumo_mixed.retiming.cycles import plan_file
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.survey import OBJECTIVES
from sumo_mixed.search.evaluation import Candidate, Scorer
from sumo_mixed.search.trials import Trials
from sumo_mixed.study.plans import plan_reference
from sumo_mixed.study.run import Run, digest
from sumo_mixed.study.running.sweep import Workspace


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


def plan_trials(
    workspace: Workspace,
    today: Run,
    inventory: Inventory,
    advance: Callable[[], None] = lambda: None,
) -> Trials:
    """`today` has the search's first seed. A score is a delay and a fuel."""
    return Trials(workspace, _Sumo(today, inventory), today.seed, advance)
