"""Finds the mean driver that keeps the recorded gaps best, and the drivers' spread about it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from sumo_mixed.arrays import Floats
from sumo_mixed.calibration.laws import Law
from sumo_mixed.calibration.replay import Replay
from sumo_mixed.formats.trajectories import Following
from sumo_mixed.models.spread import MAX_SPREAD

Penalty = Callable[[Floats], float]
_PRIOR = 0.002
"""A value e times its usual one must cut the error by this share."""
_PROBE, _FLAT = np.log(1.5), 0.003
"""A value is undetermined if half as much again, or a third less, adds under this to the error."""
_SWING_WEIGHT = 100.0
_OWN_PRIOR, _MOST_DRIVERS, _FEW_DRIVERS = 0.3, 150, 3


@dataclass(frozen=True)
class Estimate:
    """The mean driver."""

    values: Floats
    remarks: Mapping[str, str]
    """By parameter: why it is not simply the best fit."""
    held: Collection[str]


def _best(
    law: Law,
    records: Replay,
    start: Floats,
    held: Collection[str],
    centre: Floats,
    prior: float,
    penalty: Penalty | None = None,
) -> tuple[Floats, float]:
    """The values, and the logarithm of their mean error with any penalty."""
    free = [k for k, each in enumerate(law.parameters) if each.name not in held]

    def values_of(logs: Floats) -> Floats:
        values = start.copy()
        values[free] = np.exp(logs)
        return values

    def misfit(values: Floats) -> float:
        gaps_m = records.gaps_m(law.model, values)
        total = float(np.log(records.errors_m(gaps_m).mean() + 0.01))
        if law.keeps_swings:
            total += _SWING_WEIGHT * float(np.log(records.swing_ratio(gaps_m))) ** 2
        return total + (penalty(values) if penalty else 0.0)

    def cost(logs: Floats) -> float:
        return misfit(values_of(logs)) + prior * float(((logs - np.log(centre[free])) ** 2).sum())

    logs = np.log(start[free])
    if free:
        bounds = np.log([(law.parameters[k].low, law.parameters[k].high) for k in free])
        options = {"ftol": 1e-6, "eps": 1e-4, "maxiter": 60}
        logs = minimize(cost, logs, method="L-BFGS-B", bounds=bounds, options=options).x
    return values_of(logs), misfit(values_of(logs))


def _is_flat(
    law: Law, records: Replay, values: Floats, held: Collection[str], place: int, misfit: float
) -> bool:
    own = law.parameters[place]
    for direction in (1, -1):
        moved = values.copy()
        moved[place] *= np.exp(direction * _PROBE)
        if not own.low <= moved[place] <= own.high:
            continue
        if _best(law, records, moved, {*held, own.name}, values, 0.0)[1] > misfit + _FLAT:
            return False
    return True


def estimate(law: Law, records: Replay) -> Estimate:
    """What the records cannot determine stays at its usual value."""
    usual, remarks = np.array([each.usual for each in law.parameters]), dict[str, str]()
    for each in law.parameters:
        if lack := each.needs and each.needs(records):
            remarks[each.name] = f"held, as {lack}"
    values, misfit = _best(law, records, usual, remarks, usual, _PRIOR)
    for place, each in enumerate(law.parameters):
        if each.name not in remarks and _is_flat(law, records, values, remarks, place, misfit):
            remarks[each.name] = "held, as other values fit as well"
            values[place] = each.usual
            values, misfit = _best(law, records, values, remarks, usual, _PRIOR)
    return _with_bounds(law, values, remarks)


def _with_bounds(law: Law, values: Floats, held: Mapping[str, str]) -> Estimate:
    remarks = dict(held)
    for each, value in zip(law.parameters, values, strict=True):
        if each.name not in held and not 1.01 * each.low < value < each.high / 1.01:
            remarks[each.name] = "at its bound; the records ask for more than is sound"
    return Estimate(values, remarks, set(held))


def refined(law: Law, records: Replay, first: Estimate, penalty: Penalty) -> Estimate:
    """With a further target, which adds `penalty` to the logarithm of the error."""
    usual = np.array([each.usual for each in law.parameters])
    values = _best(law, records, first.values, first.held, usual, _PRIOR, penalty)[0]
    return _with_bounds(law, values, {name: first.remarks[name] for name in first.held})


def spreads(law: Law, records: Sequence[Following], mean: Estimate) -> dict[str, float]:
    """Each parameter's standard deviation between drivers, as a share of its mean.

    A driver's own fit is mostly noise. So each half of a driver's records is fitted apart, and
    pulled towards the mean, and only what the two halves agree on counts. With few drivers, the
    result is pulled towards the usual spread.
    """
    held = {*mean.held, *(each.name for each in law.parameters if not each.varies)}
    by_driver: dict[str, list[Following]] = {}
    for record in records:
        by_driver.setdefault(record.vehicle, []).append(record)
    drivers = list(by_driver.values())
    drivers = drivers[:: -(-len(drivers) // _MOST_DRIVERS)]

    def deviations(own: list[Following], half: int) -> Floats:
        parts = Replay([each.halves()[half] for each in own])
        values = _best(law, parts, mean.values, held, mean.values, _OWN_PRIOR)[0]
        return np.asarray(np.log(values / mean.values))

    first, second = (np.array([deviations(own, half) for own in drivers]) for half in (0, 1))
    shared = ((first - first.mean(0)) * (second - second.mean(0))).sum(0).clip(0)
    variances = (shared + _FEW_DRIVERS * law.usual_spread**2) / (len(drivers) - 1 + _FEW_DRIVERS)
    return {
        each.name: law.usual_spread if each.name in held else min(variance**0.5, MAX_SPREAD)
        for each, variance in zip(law.parameters, variances, strict=True)
        if each.varies
    }
