"""A lane's saturation headway and spare green, and an approach's V/C."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.simulation.measures.greens import Green

FIRST_SATURATED_PLACE = 5
"""In its green's queue. Those before it are still starting up."""
BLOCKED_S = 5.0
"""A longer headway in a queue is a wait for a gap, a walker, or room beyond the junction."""
LEAST_HEADWAYS = 10
ASSUMED_HEADWAY_S = 2.0
_JUST_MISSED = 2
"""So many can be caught by the yellow at any load."""
_USED_SHARE, _FULL_SHARE = 0.1, 0.1


class Lane:
    """The vehicles that passed one lane's stop line, or queue for it, in their order."""

    def __init__(
        self,
        greens: Mapping[int, Green],
        ways: Ints,
        queued_s: Floats,
        passed_s: Floats,
        period_s: tuple[float, float],
    ) -> None:
        """`greens` has each of the lane's ways, and they weigh by their vehicles."""
        counts = {way: int(np.count_nonzero(ways == way)) if len(ways) else 1 for way in greens}
        self.main = main = greens[max(counts, key=counts.__getitem__)]
        so_far_s = sum(count * greens[way].so_far_s for way, count in counts.items() if count)
        so_far_s = np.asarray(so_far_s) / sum(counts.values())
        start_s, end_s = period_s
        order = np.lexsort((queued_s, passed_s))
        queued_s, passed_s = queued_s[order], passed_s[order]
        bounds_s = np.interp(period_s, main.times_s, so_far_s)
        self.green_s = float(bounds_s[1] - bounds_s[0])
        self._is_within = (passed_s >= start_s) & (passed_s < end_s)
        self.passed = int(np.count_nonzero(self._is_within))
        # The green that went by between each vehicle and the one before it, and as it queued.
        at_s = np.interp(passed_s.clip(*period_s), main.times_s, so_far_s)
        since_s = np.interp(queued_s.clip(*period_s), main.times_s, so_far_s)
        before_s = np.concatenate([bounds_s[:1], at_s[:-1]])
        self._queuing_s = (at_s - np.maximum(before_s, since_s)).clip(0)
        self._between_s = at_s - before_s
        self._discharged = int(np.count_nonzero(self._is_within & (queued_s < np.inf)))
        self.headways_s = self._headways_s(queued_s[self._is_within], passed_s[self._is_within])
        ends_s = main.ends_s[main.ends_s < min(end_s, main.times_s[-1])]
        self.last_end_s = float(ends_s[-1]) if len(ends_s) else end_s
        """When the period's last green ended."""
        ends_s = ends_s[ends_s > start_s]
        # Those who queued before a green's end, less those who were through soon after it.
        left = np.searchsorted(np.sort(queued_s), ends_s)
        left -= np.searchsorted(passed_s[queued_s < np.inf], ends_s + BLOCKED_S)
        self.mostly_fails = 2 * np.count_nonzero(left > 0) > len(ends_s)
        """Whether most of its greens leave some of their queue behind."""

    def _headways_s(self, queued_s: Floats, passed_s: Floats) -> Floats:
        green = np.searchsorted(self.main.starts_s, passed_s, "right")
        gaps_s = np.diff(passed_s)
        follows = (np.diff(green) == 0) & (queued_s[1:] <= passed_s[:-1]) & (gaps_s <= BLOCKED_S)
        index = np.arange(1, len(passed_s))
        place = 1 + index - np.maximum.accumulate(np.where(follows, 0, index))
        return gaps_s[place >= FIRST_SATURATED_PLACE]

    def spare(self, headway_s: float) -> float:
        """How many more vehicles the green that nobody used would have passed."""
        used_s = np.minimum(self._between_s, headway_s * self._is_within)
        used_s = np.maximum(used_s, self._queuing_s)
        blocked_s = (self._queuing_s[self._queuing_s > BLOCKED_S] - headway_s).sum()
        service_s = headway_s + blocked_s / max(self._discharged, 1)
        return max(self.green_s - float(used_s.sum()), 0.0) / float(service_s)


class Turn(NamedTuple):
    """An approach's vehicles for one exit."""

    demand: int
    passed: Mapping[int, int]
    """By lane, for each lane from which the turn can be made."""
    overdue: int
    """Those that were due before the last green ended, and had not passed by the period's end."""

    @property
    def lanes(self) -> set[int]:
        """Those that its drivers really use."""
        most = max(self.passed.values())
        return {lane for lane, count in self.passed.items() if count >= _USED_SHARE * most}


def volume_to_capacity(
    turns: Sequence[Turn], lanes: Mapping[int, Lane], spare: Mapping[int, float]
) -> float:
    """That of the turn, or set of turns, whose lanes are fullest."""
    turns = [turn for turn in turns if turn.demand]
    ratios = [0.0]
    for size in range(1, len(turns) + 1):
        for group in itertools.combinations(turns, size):
            used = set().union(*(turn.lanes for turn in group))
            passed = sum(lanes[lane].passed for lane in used)
            passed += sum(n for turn in group for k, n in turn.passed.items() if k not in used)
            room = sum(spare[lane] for lane in used)
            ratio = sum(turn.demand for turn in group) / max(passed + room, 1.0)
            # Those who merely wait for the next green when the period ends are no excess.
            is_behind = sum(turn.overdue for turn in group) > max(room, _JUST_MISSED)
            ratios.append(ratio if is_behind else min(ratio, 1.0))
    # Room in one lane is no use to those who are stuck behind the standing queue of another.
    full = [
        spare[number]
        for number, lane in lanes.items()
        if lane.mostly_fails and spare[number] < _FULL_SHARE * lane.passed
    ]
    if full and sum(turn.overdue for turn in turns) > max(sum(full), _JUST_MISSED):
        passed = sum(lane.passed for lane in lanes.values())
        ratios.append(sum(turn.demand for turn in turns) / (passed + sum(full)))
    return max(ratios)
