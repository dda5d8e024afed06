"""Scores a plan on a seed, in SUMO."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sumo_mixed.plugins import wrap
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.plans import plan_file, todays
from sumo_mixed.retiming.sampling import SAMPLED_WAIT, Sampler, loss_column
from sumo_mixed.retiming.survey import OBJECTIVES
from sumo_mixed.retiming.waits import WaitLimits
from sumo_mixed.search.evaluation import Candidate, Scorer
from sumo_mixed.search.trials import Trials
from sumo_mixed.study.analysis.waits import PEDESTRIAN_DELAY
from sumo_mixed.study.plans import plan_reference
from sumo_mixed.study.run import Run, digest
from sumo_mixed.study.running.sweep import Workspace

FIGURES = (*OBJECTIVES, SAMPLED_WAIT, PEDESTRIAN_DELAY)
"""Of a trial. The time lost before each movement follows them."""
_NO_LIMITS = WaitLimits(math.inf, math.inf)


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
        return [*FIGURES, *map(loss_column, range(self.inventory.movement_of.max() + 1))]

    def _file(self, plan: Candidate) -> bytes:
        return plan_file(self.inventory.retimed, plan, self.inventory.program_id)

    def score(self, candidate: Candidate) -> list[float]:
        """Where nothing burns fuel, or nobody walks, all plans are equal in that."""
        config = self.today.config.under(plan_reference(self._file(candidate[1:])))
        config, sampler = config.measuring("trips"), wrap(Sampler)
        config = replace(config, measures=(sampler,), given={**config.given, sampler.name: {}})
        metrics = Run(config, self.today.penetration, candidate[0]).execute().metrics
        return [float(np.nan_to_num(metrics[name])) for name in self._columns]


def plan_trials(
    workspace: Workspace,
    today: Run,
    inventory: Inventory,
    advance: Callable[[], None] = lambda: None,
    limits: WaitLimits = _NO_LIMITS,
) -> Trials:
    """`today` has the search's first seed. A score is a delay and a fuel, charged for its waits."""
    return Trials(workspace, _Sumo(today, inventory), today.seed, advance, limits.charged)
