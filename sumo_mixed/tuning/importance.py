"""Which settings mattered, from a few dozen trials.

Optuna's PED-ANOVA would take the sampler's own habits for importance, and so often names a setting
that has no effect at all.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats


def _terms(values: pd.Series) -> Floats:
    """A parabola in a number's rank, or a step for each choice."""
    if values.dtype.kind not in "if":
        return np.asarray(pd.get_dummies(values.astype(str), drop_first=True), float)
    ranks = values.rank(pct=True).to_numpy() - 0.5
    return np.column_stack([ranks, ranks**2])


def importances(settings: Mapping[str, pd.Series], scores: Floats) -> dict[str, float]:
    """The share of the variance of the scores' ranks that only this setting explains.

    What a setting would explain by chance is taken off, so one with no effect gets about 0.
    """
    if len(set(scores)) < 2:
        return dict.fromkeys(settings, 0.0 if len(scores) > 1 else np.nan)
    ranks = pd.Series(scores).rank().to_numpy()
    terms = {key: _terms(values) for key, values in settings.items()}

    def fit(without: str = "") -> tuple[float, int]:
        others = (each for key, each in terms.items() if key != without)
        design = np.column_stack([np.ones(len(ranks)), *others])
        weights, _, used, _ = np.linalg.lstsq(design, ranks)
        return float(((ranks - design @ weights) ** 2).sum()), int(used)

    (left, used), total = fit(), float(ranks.var() * len(ranks))
    if len(ranks) - used < 3:
        return dict.fromkeys(terms, np.nan)
    noise, reduced = left / (len(ranks) - used), {key: fit(key) for key in terms}
    return {
        key: max(more - left - (used - fewer) * noise, 0.0) / total
        for key, (more, fewer) in reduced.items()
    }
