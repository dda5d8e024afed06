"""How the drivers of a population differ from its mean one."""

from collections.abc import Collection, Mapping
from statistics import NormalDist
from typing import Annotated

import numpy as np
from pydantic import Field

from sumo_mixed.arrays import Floats
from sumo_mixed.settings import Ratio

DRIVERS = 32
"""A population is this many drivers, of whom each vehicle draws one."""
MAX_SPREAD = 0.6
_STRIDES = (1, 19, 25, 27, 29)
"""Orders of the drivers in which the parameters are least correlated."""
_Share = Annotated[Ratio, Field(le=MAX_SPREAD)]
Spread = _Share | dict[str, _Share]
"""A standard deviation as a share of the mean: one for all parameters, or a table of them."""


def by_parameter(spread: float | Mapping[str, float], names: Collection[str]) -> dict[str, float]:
    """Raises a `ValueError` for a parameter that is not among `names`."""
    if not isinstance(spread, Mapping):
        return dict.fromkeys(names, spread)
    if foreign := spread.keys() - names:
        raise ValueError(f"spread has '{min(foreign)}'; choose from {', '.join(names)}")
    return {name: spread.get(name, 0.0) for name in names}


def factors(spreads: Mapping[str, float]) -> dict[str, Floats]:
    """For each parameter, a log-normal factor for each driver, with a mean of exactly 1.

    They are evenly spaced quantiles in a fixed order, so that a population is the same in every
    seed and can be calibrated once.
    """
    quantiles = np.array([NormalDist().inv_cdf((k + 0.5) / DRIVERS) for k in range(DRIVERS)])
    found = {}
    for name, stride in zip(spreads, _STRIDES, strict=False):
        order = (stride * np.arange(DRIVERS) + stride // 2) % DRIVERS
        drawn = np.exp(np.sqrt(np.log1p(spreads[name] ** 2)) * quantiles[order])
        found[name] = drawn / drawn.mean()
    return found
