"""Learns from SUMO's runs how the queue model errs, by Gaussian-process regression."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.lock_ups import LockUps

_STOP_S = 15.0
"""A stop burns about as much as this much idling."""
_FUEL_PER_DELAY = 0.7
"""A second of delay burns about this share of the fuel of a trip's mean second."""
_ERROR_SIZES = (0.15, 0.4, 1.2), (0.03, 0.08, 0.2), (0.0, 0.1, 0.3)
"""To choose from by likelihood: in a lane's factor, and the shares of delay that follow the greens
and the queues."""
_NOISES = 0.015, 0.03, 0.06
_UNKNOWN_BIAS = 0.1
_CYCLE_ERROR = 0.035
"""Each cycle meets the rhythm of the arrivals in its own way, so each must earn its own trust."""
_SIMILAR_GREEN_S, _SIMILAR_QUEUES = 8.0, 0.07


class Traits(NamedTuple):
    """A row for each plan."""

    greens_s: Floats
    losses: Floats
    """As `QueueModel.replay` gives them."""
    cycles_s: Floats


def _prior_s(losses: Floats) -> Floats:
    delay_s = losses[:, :-1].sum(axis=1)
    return np.column_stack([delay_s, _FUEL_PER_DELAY * (delay_s + _STOP_S * losses[:, -1])])


class Correction:
    """Predicts delay and fuel. Fuel is reckoned in seconds, so that both share one kernel.

    The model may overrate or underrate each lane's delay, and the stops. Any further error is
    taken to be smooth in the greens, or in the queues, which may block what it does not know of.
    """

    def __init__(self, known: Traits, scores: Floats, trip_s: float) -> None:
        """`scores` are SUMO's, and `trip_s` is the mean travel time."""
        least, best = scores.min(axis=0), scores[:, 0].argmin()
        self._known, self._centre = known, known.losses[best]
        self._size_s = size_s = max(float(least[0]), 1.0)
        scores_s = scores / [1.0, least[1] / trip_s] if least[1] else scores[:, [0, 0]]
        errors_s = scores_s - _prior_s(known.losses)
        self._bias_s = errors_s[best].copy()
        errors_s -= self._bias_s
        # A poor plan jams, and how badly is largely chance.
        spread = np.diag(size_s**2 * (np.maximum(scores[:, 0], 1.0) / size_s) ** 6)
        likenesses, least_surprise = self._likenesses(known, known), np.inf
        for *sizes, noise in itertools.product(*_ERROR_SIZES, _NOISES):
            variances = np.square([*sizes, _CYCLE_ERROR, _UNKNOWN_BIAS])
            factor = cho_factor(likenesses @ variances + noise**2 * spread)
            weights = cho_solve(factor, errors_s)
            surprise = errors_s[:, 0] @ weights[:, 0] / 2 + np.log(np.diag(factor[0])).sum()
            if surprise < least_surprise:
                least_surprise, self.noise_s = surprise, noise * size_s
                self._variances, self._factor, self._weights = variances, factor, weights
        self._lock_ups = LockUps(known.cycles_s, scores_s, self._usual_s(known))

    def _terms(self, losses: Floats) -> Floats:
        """Bounded, so that no lane's jam is ever predicted to be a gain."""
        changes = (losses - self._centre) / self._size_s
        whole = np.clip([changes[:, :-1].sum(axis=1), _STOP_S * changes[:, -1]], -1, 1)
        return np.column_stack([changes[:, :-1].clip(-1, 0.25), *whole])

    def _likenesses(self, these: Traits, those: Traits) -> Floats:
        """For each pair of plans, the covariance from each kind of error at a size of 1."""
        terms = self._terms(these.losses), self._terms(those.losses)
        apart_s = cdist(these.greens_s, those.greens_s) / np.sqrt(these.greens_s.shape[1])
        kinds = (
            terms[0] @ terms[1].T,
            np.exp(-apart_s / _SIMILAR_GREEN_S),
            np.exp(-((cdist(*terms) / _SIMILAR_QUEUES) ** 2) / 2),
            np.exp(-np.abs(these.cycles_s[:, None] - those.cycles_s)),
            np.ones_like(apart_s),
        )
        return self._size_s**2 * np.stack(kinds, axis=-1)

    def _usual_s(self, plans: Traits) -> Floats:
        learned_s = self._likenesses(plans, self._known) @ self._variances @ self._weights
        return np.asarray(_prior_s(plans.losses) + self._bias_s + learned_s)

    def predict(self, plans: Traits) -> Floats:
        """Delay and fuel, both in seconds, a row for each plan."""
        return self._usual_s(plans) + self._lock_ups.expected(plans.cycles_s)

    def covariance(self, plans: Traits) -> Floats:
        """Of the errors that remain in the predictions."""
        own, across = (self._likenesses(plans, k) @ self._variances for k in (plans, self._known))
        return np.asarray(own - across @ cho_solve(self._factor, across.T))
