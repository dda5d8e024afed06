"""The rules of `[signals]` at one junction: which stages may be left out, and when time is up."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.errors import InputError
from sumo_mixed.simulation.signals.program import Program
from sumo_mixed.simulation.signals.states import GO, showing


def called_rights(program: Program, stage: int, is_held: Bools, is_standing: Bools) -> Bools:
    """The `rights` that someone lacks. One who stands at a permissive green calls its priority."""
    called: Bools = np.concatenate([is_held, is_standing]) > program.granted[stage]
    return called


def first_called(program: Program, stage: int, called: Bools) -> int | None:
    """The next stage on the way to the first that is called. The way leaves out no call."""
    served = (program.granted & called).sum(axis=1)
    if not served.any():
        return None
    away = program.distances[:, served > 0].min(axis=1)
    # A ring with no call of its own takes the phase with the most greens, as under dual entry.
    greens = program.granted.sum(axis=1)
    return program.best_move(stage, program.open_moves(stage, called), away, -served, -greens)


def _reach_s(program: Program, green_s: Floats, change_s: Floats) -> Floats:
    """From the end of a stage's green to each movement's, in the program's order.

    It is -inf for a movement that the stage serves, or that never has green.
    """
    serves = np.array([stage.serves for stage in program.stages])
    within = np.zeros_like(serves)  # the greens that show only within the change after a stage
    for stage, phases in enumerate(program.after):
        for phase in phases:
            within[stage] |= showing(phase.state, GO) > serves.any(axis=0)
    reach_s = np.full(serves.shape, -np.inf)
    for start in range(len(serves)):
        stage, time_s, is_served = start, 0.0, serves[start].copy()
        for _ in range(len(serves)):
            following, time_s = program.next(stage), time_s + change_s[stage]
            opens = within[stage] | serves[following]
            reach_s[start, opens > is_served] = time_s
            stage, time_s, is_served = following, time_s + green_s[following], is_served | opens
    return reach_s


class RedLimit:
    """Keeps every caller's red within the limit.

    At any moment the program's order, with every green at its least, must still serve all callers
    in time. `waited_s` is per movement, and -inf where nobody calls.
    """

    def __init__(
        self,
        max_red_s: float,
        program: Program,
        min_green_s: Floats,
        clearing_s: Floats,
        change_s: Floats,
        spare_s: float,
    ) -> None:
        """Per stage: for how long an earlier green's clearance can prolong it, and the most that
        its change can take. `spare_s` is set aside for holds.
        """
        slowest_s = min_green_s[:, None] + _reach_s(program, min_green_s, change_s)
        needed_s = change_s.max() + slowest_s.max() + spare_s
        if needed_s > max_red_s:
            raise InputError(
                f"its minimum greens and changes can make a red of {needed_s:g} s; "
                f"raise signals.max_red_s from {max_red_s:g}"
            )
        self._max_red_s, self._spare_s, self._change_s = max_red_s, spare_s, change_s
        green_s = np.maximum(min_green_s, clearing_s)
        self._reach_s = _reach_s(program, green_s, change_s)
        self._from_start_s = green_s[:, None] + self._reach_s
        for stage, own in enumerate(program.stages):
            self._from_start_s[stage, own.serves] = 0.0

    def is_up(self, stage: int, waited_s: Floats) -> bool:
        """Whether this stage's green must end."""
        return bool((waited_s + self._reach_s[stage]).max() + self._spare_s >= self._max_red_s)

    def late(self, stage: int, waited_s: Floats) -> Bools:
        """For each stage that might follow this one, the callers whom it would serve too late."""
        left_s = self._max_red_s - self._spare_s - self._change_s[stage]
        is_late: Bools = waited_s + self._from_start_s > left_s
        return is_late

    def can_start(self, stage: int, waited_s: Floats) -> bool:
        """Whether this stage may start as late as when the callers have waited for `waited_s`."""
        return bool((waited_s + self._from_start_s[stage]).max() < self._max_red_s)
