"""What one run under today's plan tells of the traffic: who passes which stop lines, and when."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.sampling import sampled
from sumo_mixed.simulation.measures.capacity import ASSUMED_HEADWAY_S, BLOCKED_S
from sumo_mixed.study.run import Run

OBJECTIVES = ("delay_s", "charged_fuel_g_per_km")
_PRIOR_HEADWAYS = 10
"""A lane's headway starts from this many at the network's mean."""


@dataclass(frozen=True, eq=False)
class Survey:
    """One run."""

    passages: pd.DataFrame
    """By vehicle, in the order of its way, with the columns of `Recording.passages`."""
    metrics: dict[str, float]
    span_s: tuple[float, float]
    """From when the first vehicle was due to when the last was."""

    @cached_property
    def headways_s(self) -> Floats:
        """By lane: the mean time between the vehicles of a queue that is moving."""
        passed = self.passages[self.passages["passed_s"] < np.inf].sort_values(["lane", "passed_s"])
        lane, passed_s = passed["lane"].to_numpy(), passed["passed_s"].to_numpy()
        gaps_s = np.diff(passed_s)
        follows = (np.diff(lane) == 0) & (gaps_s <= BLOCKED_S)
        follows &= passed["queued_s"].to_numpy()[1:] <= passed_s[:-1]
        lane, gaps_s, size = lane[1:][follows], gaps_s[follows], self.passages["lane"].max() + 1
        usual_s = (gaps_s.sum() + ASSUMED_HEADWAY_S) / (len(gaps_s) + 1)
        sums_s = np.bincount(lane, gaps_s, size) + _PRIOR_HEADWAYS * usual_s
        return np.asarray(sums_s / (np.bincount(lane, minlength=size) + _PRIOR_HEADWAYS))

    def flows(self) -> pd.Series:
        """Demand in vehicles a second, by lane, link and movement."""
        seconds = max(self.span_s[1] - self.span_s[0], 60.0)
        return self.passages.groupby(["lane", "link", "movement"]).size() / seconds


def take_survey(run: Run) -> Survey:
    """Execute the run."""
    outcome = replace(run, config=sampled(run.config, "full")).execute()
    passages, due_s = outcome.recording.passages, outcome.recording.trips["due_s"]
    assert passages is not None
    passages = passages.sort_values(["vehicle", "wanted_s"], ignore_index=True)
    return Survey(passages, outcome.metrics, (float(due_s.min()), float(due_s.max())))
