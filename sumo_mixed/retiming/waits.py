"""Keeps a search from buying its mean delay with a side street or with the pedestrians."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.survey import Survey
from sumo_mixed.study.analysis.waits import SETTING_OF, limit_s

_CHARGE = 0.6
"""A plan that is 10% over a limit is taken to have 6% more delay and fuel."""


class WaitLimits(NamedTuple):
    """In the order of a trial's third and fourth figures."""

    longest_wait_s: float
    pedestrian_delay_s: float

    @classmethod
    def of(cls, surveys: Sequence[Survey], settings: RetimeSettings) -> "WaitLimits":
        """The user's, or those that follow from today's runs."""
        todays_s = {k: float(np.mean([each.metrics[k] for each in surveys])) for k in SETTING_OF}
        return cls(*(limit_s(k, todays_s[k], getattr(settings, v)) for k, v in SETTING_OF.items()))

    def charged(self, figures: Sequence[float]) -> list[float]:
        """A trial's delay and fuel, as the search judges them."""
        factor = np.prod(charge(np.array(figures[2:4]), np.array(self)))
        return [float(each * factor) for each in figures[:2]]


def charge(waits_s: Floats, limits_s: Floats | float) -> Floats:
    """The factor for each wait."""
    return np.asarray(1 + _CHARGE * np.maximum(waits_s / limits_s - 1, 0.0))
