"""Checks the states that a signal really shows against its program's rules.

It shares nothing with the sequencer but those rules, so a fault there cannot hide itself.
"""

import functools
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.simulation.signals.intergreens import Rules
from sumo_mixed.simulation.signals.states import GO, STARTING, STOPPING, rights, showing

_SLACK_S = 1e-4
_SPELLS = {"y": "yellow of", "Y": "yellow of", "u": "red-yellow of"}


class _Demands(NamedTuple):
    """What one switch of state asks of the signal's past.

    The past is one array: when each right last ended, and when each movement's light last changed.
    """

    fault: str
    """What is wrong with it at any time; empty if nothing is."""
    restarts: Bools
    """The clocks that this switch sets going again."""
    needs_s: Floats
    """How long each clock must have run."""


@functools.lru_cache(maxsize=16384)
def _demands(
    rules: Rules, step_s: float, before: str, after: str, checks_minimum: bool
) -> _Demands:
    had, has = rights(before), rights(after)
    went, was_yellow, was_ready = (showing(before, kind) for kind in (GO, STOPPING, STARTING))
    goes, is_yellow, is_ready = (showing(after, kind) for kind in (GO, STOPPING, STARTING))
    stopped = ~goes & ~is_yellow
    needs_s = np.concatenate(
        [
            rules.intergreen_s[:, has > had].max(axis=1, initial=-np.inf),
            np.select(
                [went & ~goes & checks_minimum, was_yellow & stopped, was_ready & goes],
                [rules.min_green_s, rules.yellow_s, rules.red_yellow_s],
                -np.inf,
            ),
        ]
    )
    # SUMO shows a time that is not a whole number of steps for the next lower number.
    needs_s = np.floor(needs_s / step_s + _SLACK_S) * step_s - _SLACK_S
    lacks_yellow = went & stopped & (rules.yellow_s >= step_s)
    lacks_red_yellow = goes & showing(before, "r") & (rules.red_yellow_s >= step_s)
    clashing = np.argwhere(rules.conflicts & has & has[:, None]) % len(after)
    faults = [
        *(f"shows conflicting greens to links {a} and {b}" for a, b in clashing[:1]),
        *(f"ends the green of link {link} with no yellow" for link in lacks_yellow.nonzero()[0]),
        *(f"starts link {link} with no red-yellow" for link in lacks_red_yellow.nonzero()[0]),
    ]
    return _Demands(
        faults[0] if faults else "",
        np.concatenate(
            [had > has, (went != goes) | (was_yellow != is_yellow) | (was_ready != is_ready)]
        ),
        needs_s,
    )


class Monitor:
    """Watches one signal."""

    def __init__(self, movements: int, step_s: float) -> None:
        self._step_s, self._state = step_s, ""
        self._since_s = np.full(3 * movements, -np.inf)

    def fault(self, rules: Rules, state: str, time_s: float, is_retimed: bool) -> str:
        """Why it is a violation to show `state` from `time_s` on; empty if it is none.

        A scenario's own program is the judge of its own greens: a fixed one ignores `minDur`.
        """
        before, self._state, count = self._state or state, state, len(state)
        demands = _demands(rules, self._step_s, before, state, is_retimed)
        ran_s = time_s - self._since_s
        ran_s[: 2 * count][demands.restarts[: 2 * count]] = 0.0
        self._since_s[demands.restarts] = time_s
        is_cut = ran_s < demands.needs_s
        if demands.fault or not is_cut.any():
            return demands.fault
        clock = int(is_cut.nonzero()[0][-1])
        link = clock % count
        spell = "clearance after" if clock < 2 * count else _SPELLS.get(before[link], "green of")
        return f"cuts the {spell} link {link} to {ran_s[clock]:g} s"
