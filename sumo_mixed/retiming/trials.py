"""Scores a plan on a seed, in SUMO."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.plans import plan_file, todays
from sumo_mixed.retiming.sampling import SAMPLED_WAIT, loss_columns, sampled
from sumo_mixed.retiming.survey import OBJECTIVES
from sumo_mixed.search.evaluation import Candidate, Scorer
from sumo_mixed.search.trials import Trials
from sumo_mixed.study.analysis.waits import PEDESTRIAN_DELAY
from sumo_mixed.study.plans import plan_reference
from sumo_mixed.study.run import Run, digest
from sumo_mixed.study.running.sweep import Workspace

FIGURES = (*OBJECTIVES, SAMPLED_WAIT, PEDESTRIAN_DELAY)
"""Of a trial. The time lost before each link follows them."""


@dataclass(frozen=True, eq=False)
class _Sumo(Scorer):
    """A candidate is a seed, and then a plan."""

    today: Run
    inventory: Inventory

    @functools.cached_property
    def key(self) -> str:
        as_today = self._file(todays(self.inventory.retimed)).decode()
        return digest([self.today.config.fingerprint, self.today.penetration, as_today])

    @property
    def figures(self) -> int:
        return len(self._columns)

    @property
    def _columns(self) -> list[str]:
        return [*FIGURES, *loss_columns(len(self.inventory.lane_of))]

    def _file(self, plan: Candidate) -> bytes:
        return plan_file(self.inventory.retimed, plan, self.inventory.program_id)

    def score(self, candidate: Candidate) -> list[float]:
        """Where nothing burns fuel, or nobody walks, all plans are equal in that."""
        config = self.today.config.under(plan_reference(self._file(candidate[1:])))
        run = Run(sampled(config, "trips"), self.today.penetration, candidate[0])
        metrics = run.execute().metrics
        return [float(np.nan_to_num(metrics[name])) for name in self._columns]


def plan_trials(
    workspace: Workspace,
    today: Run,
    inventory: Inventory,
    advance: Callable[[], None] = lambda: None,
    judge: Callable[[list[float]], list[float]] = lambda figures: figures[:2],
) -> Trials:
    """`today` has the search's first seed. `judge` makes a delay and a fuel of the figures."""
    return Trials(workspace, _Sumo(today, inventory), today.seed, advance, judge)
