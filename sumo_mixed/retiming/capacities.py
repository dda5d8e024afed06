"""Fits the queue model's capacities to where SUMO's runs lost their time.

A queue's headways do not show what weaving and lane changes cost, and on short links those decide
where the bottleneck is.
"""

from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.groups import Groups
from sumo_mixed.retiming.queues import QueueModel

_STEPS = (0.24, 0.16, 0.08)
"""In the logarithm of a headway."""
_MOST_GROUPS = 30
_PRIOR = 1.0
"""A change by a factor of e costs as much as an error of 1 in the root of a loss in seconds."""


@dataclass(frozen=True, eq=False)
class CapacityFit:
    """`lost_s` has a row for each of `plans`, and a column for each link."""

    model: QueueModel
    groups: Groups
    plans: Floats
    lost_s: Floats

    def fitted(self, logarithms: Floats) -> Floats:
        """By lane group, from these on. One group changes at a time, for as long as that helps."""
        groups, observed = self.groups, np.sqrt(self.groups.sum_links(self.lost_s))

        def error(trial: Floats) -> float:
            losses, _ = self.model.slowed(np.exp(trial)[groups.of_lane]).replay(self.plans, 1)
            misses = np.sqrt(groups.sum_lanes(losses)) - observed
            return float(np.square(misses).sum(axis=1).mean() + _PRIOR * trial @ trial)

        least = error(logarithms)
        for step in _STEPS:
            for group in np.argsort(-observed.mean(axis=0))[:_MOST_GROUPS]:
                for change in np.outer([step, -step], np.arange(len(logarithms)) == group):
                    before = least
                    while (own := error(logarithms + change)) < least:
                        least, logarithms = own, logarithms + change
                    if least < before:
                        break
        return logarithms
