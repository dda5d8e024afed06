"""Keeps a search from buying its mean delay with a side street or with the pedestrians."""

from collections.abc import Sequence

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.groups import Groups
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.survey import Survey
from sumo_mixed.retiming.trials import FIGURES
from sumo_mixed.study.analysis.waits import LONGEST_WAIT, SETTING_OF, limit_s

_CHARGE = 0.6
"""A plan that is 10% over a limit is taken to have 6% more delay and fuel."""
_GROUP_CHARGE = 3.0
"""Each second of a lane group's delay beyond its limit counts so many times more."""
_GROUP_MARGIN = 0.9
"""The best plan is often right at a group's limit, and unseen seeds would then take it over."""


class WaitLimits:
    """The user's, or those that follow from today's runs."""

    def __init__(self, surveys: Sequence[Survey], groups: Groups, settings: RetimeSettings) -> None:
        todays_s = {k: float(np.mean([each.metrics[k] for each in surveys])) for k in SETTING_OF}
        self._waits_s = np.array(
            [limit_s(k, todays_s[k], getattr(settings, v)) for k, v in SETTING_OF.items()]
        )
        self._groups, self._todays_wait_s = groups, todays_s[LONGEST_WAIT]
        limits_s = [
            limit_s(LONGEST_WAIT, each, settings.max_wait_s) for each in groups.delays_s(surveys)
        ]
        self._most_lost_s = _GROUP_MARGIN * groups.shares * limits_s

    def _excess_s(self, lost_s: Floats) -> Floats:
        return np.asarray(np.maximum(lost_s - self._most_lost_s, 0.0))

    def _of_trial(self, figures: Sequence[float] | Floats) -> tuple[float, float]:
        """The factor for its waits, and its groups' excess delay for each vehicle of the run."""
        factor = np.prod(_charge(np.array(figures[2 : len(FIGURES)]), self._waits_s))
        lost_s = self._groups.sum_links(np.array(figures[len(FIGURES) :]))
        return float(factor), float(self._excess_s(lost_s).sum())

    def are_kept(self, figures: Floats) -> bool:
        """By a trial, or by the mean of several."""
        return self._of_trial(figures) == (1.0, 0.0)

    def charged(self, figures: Sequence[float]) -> list[float]:
        """A trial's delay and fuel, as the search judges them."""
        factor, excess_s = self._of_trial(figures)
        factor *= 1 + _GROUP_CHARGE * excess_s / max(figures[0], 1.0)
        return [each * factor for each in figures[:2]]

    def charged_losses(self, losses: Floats, longest_s: Floats, todays_wait_s: float) -> Floats:
        """The same for the queue model. Its waits include crawling, and so may be the longer."""
        lost_s = self._groups.sum_lanes(losses)
        factors = 1 + _GROUP_CHARGE * self._excess_s(lost_s) / np.maximum(lost_s, 1e-9)
        losses = np.column_stack([losses[:, :-1] * factors[:, self._groups.of_lane], losses[:, -1]])
        most_s = self._waits_s[0] * max(todays_wait_s / max(self._todays_wait_s, 1.0), 1.0)
        return np.asarray(losses * _charge(longest_s, most_s)[:, None])


def _charge(waits_s: Floats, limits_s: Floats | float) -> Floats:
    return np.asarray(1 + _CHARGE * np.maximum(waits_s / limits_s - 1, 0.0))
