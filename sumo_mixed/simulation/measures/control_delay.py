"""The part of the time lost at an approach that its signal caused."""

from collections.abc import Mapping

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.simulation.measures.greens import Green
from sumo_mixed.simulation.vehicles.tracks import Records

_PRIOR_VEHICLES = 5
"""The loss in cruising weighs as much as so many vehicles that the signal did not hold."""
_PRIOR_CRUISE_S = 60.0
"""The network's loss in cruising weighs as much as this much of an approach's own."""
_BRAKING_S = 4.0
"""A vehicle that enters this near to the line may have to wait outside for its green."""


def cruising_rates(lost_s: Floats, free_s: Floats) -> Floats:
    """By approach: the time lost to dawdling and following, per second of free-flow time."""
    usual = lost_s.sum() / max(free_s.sum(), 1.0)
    return np.asarray((lost_s + _PRIOR_CRUISE_S * usual) / (free_s + _PRIOR_CRUISE_S))


def kept_waiting(passages: Records, greens: Mapping[int, Green]) -> Bools:
    """For one approach's passages: whether its signal made the vehicle wait to enter."""
    is_kept, until_s = np.zeros(len(passages), bool), -np.inf
    is_at_entry = passages["queued_at_entry"] & passages["is_held"]
    rows = np.flatnonzero(passages["is_first"] & (is_at_entry | (passages["late_s"] > 0)))
    rows = rows[np.argsort(passages["due_s"][rows], kind="stable")]
    fields = passages[["way", "due_s", "late_s", "free_s", "passed_s"]][rows].tolist()
    for row, (way, due_s, late_s, free_s, passed_s) in zip(rows, fields, strict=True):
        entered_s, green = due_s + late_s, greens[way]
        is_kept[row] = is_at_entry[row] or due_s <= until_s
        if not is_kept[row] and free_s - entered_s <= _BRAKING_S:
            before_s, after_s = np.interp((due_s, entered_s), green.times_s, green.so_far_s)
            is_kept[row] = after_s - before_s < entered_s - max(due_s, green.times_s[0]) - 1e-6
        if is_kept[row]:  # and so are those who come to wait behind it
            until_s = max(until_s, passed_s if is_at_entry[row] else entered_s)
    return is_kept


def control_delays_s(passages: Records, is_kept: Bools, cruising_rate: float) -> Floats:
    """What each of one approach's vehicles lost beyond those that the signal did not hold.

    It is 0 for those. A single vehicle's can be negative, so that the mean has no bias.
    """
    is_held, driven_s = passages["is_held"], passages["driven_s"]
    free = passages[~is_held & (passages["passed_s"] < np.inf) & (passages["queued_s"] == np.inf)]
    prior_s = max(_PRIOR_VEHICLES * driven_s.max(initial=0.0), 1.0)
    rate = (free["slowed_s"].sum() + prior_s * cruising_rate) / (free["driven_s"].sum() + prior_s)
    on_road_s = (passages["slowed_s"] - rate * driven_s) * is_held
    return np.asarray(on_road_s + passages["late_s"] * is_kept)
