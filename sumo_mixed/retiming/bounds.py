"""What a user's limits leave of each signal's timing."""

import math
from collections.abc import Sequence

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.retiming.genes import RingGenes, StageGenes
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.rings import RingProgram, pedestrian_delay_s
from sumo_mixed.retiming.settings import LONGEST_CYCLE_S, USUAL_CYCLE_S, Limits, Part
from sumo_mixed.study.analysis.waits import PEDESTRIAN_DELAY, limit_s

_ROOM_FOR_RINGS = 1.25
"""Their cycles are often at the usual bound already, so they may grow to this times today's."""


class Bounds:
    """The common cycle may be from `low_s` to `high_s`."""

    def __init__(self, inventory: Inventory, limits: Limits, vary: Sequence[Part]) -> None:
        """Raises an `InputError` if they leave nothing."""
        self.inventory, self.programs, self.vary = inventory, inventory.retimed, vary
        self.genes = [
            RingGenes(k, limits, vary)
            if isinstance(k, RingProgram)
            else StageGenes(k, limits, vary)
            for k in self.programs
        ]
        self.shortest_s = np.array([each.shortest_s for each in self.genes])
        self.todays_s = np.array([each.cycle_s for each in self.programs])
        is_real = self.todays_s <= LONGEST_CYCLE_S
        if "cycle" not in vary and not is_real.all():
            longest = self.programs[self.todays_s.argmax()]
            raise InputError(
                f"signal '{longest.name}' has a cycle of {longest.cycle_s:g} s, and a plan's is at "
                f"most {LONGEST_CYCLE_S} s; let the cycle vary, or leave it out with --signals"
            )
        # A free signal may stay free, and so need not fit into the others' cycle.
        is_bound = np.array([each.is_coordinated for each in self.programs])
        needed_s = self.shortest_s * (is_bound | ~is_bound.any())
        least_s = max(math.ceil(needed_s.max() - 1e-6), limits.min_cycle_s or 0)
        self.high_s = limits.max_cycle_s or self._usual_high_s(limits, least_s)
        self.low_s = max(limits.min_cycle_s or min(USUAL_CYCLE_S[0], self.high_s), least_s)
        if "cycle" in vary:
            self._check_fit(needed_s, self.high_s, "raise max_cycle_s (--cycle)")
            self._spare_pedestrians(limits)
        elif "greens" in vary:
            self._check_fit(self.shortest_s * is_bound, self.todays_s, "let the cycle vary")

    def _usual_high_s(self, limits: Limits, least_s: int) -> int:
        rings = [k for k in self.programs if isinstance(k, RingProgram) and k.is_coordinated]
        grown_s = [max(_ROOM_FOR_RINGS * each.cycle_s, least_s) for each in rings]
        known_s = [each for each in (*self.todays_s, *grown_s) if each <= LONGEST_CYCLE_S]
        return max(USUAL_CYCLE_S[1], math.ceil(max(known_s, default=0)), limits.min_cycle_s or 0)

    def _spare_pedestrians(self, limits: Limits) -> None:
        """Those whom SUMO does not simulate wait longer as the cycle grows."""
        walks = [
            (phase.walk_s, each.cycle_s)
            for each in self.programs
            if isinstance(each, RingProgram)
            for phase in each.controller.phases.values()
            if phase.walk_s
        ]
        given_s = limits.max_pedestrian_delay_s
        if not walks or (limits.max_cycle_s and not given_s):
            return

        def mean_s(cycle_s: float | None) -> float:
            return float(np.mean([pedestrian_delay_s(k, cycle_s or own_s) for k, own_s in walks]))

        most_s = limit_s(PEDESTRIAN_DELAY, mean_s(None), given_s)
        if given_s and mean_s(self.low_s) > most_s:
            raise InputError(
                f"at the shortest cycle, {self.low_s} s, pedestrians wait {mean_s(self.low_s):.0f} "
                f"s; raise max_pedestrian_delay_s, which is {given_s:g}"
            )
        while self.high_s > self.low_s and mean_s(self.high_s) > most_s:
            self.high_s -= 1

    def _check_fit(self, needed_s: Floats, cycles_s: Floats | float, remedy: str) -> None:
        lack_s = needed_s - cycles_s
        if lack_s[at := lack_s.argmax()] > 1e-6:
            own, what = self.programs[at], "minimum greens and intergreens"
            if isinstance(own, RingProgram):
                phases = own.controller.phases.items()
                walks = [
                    f"phase {k}: {p.walk_s + p.clearance_s:g} s" for k, p in phases if p.walk_s
                ]
                what = f"pedestrian times ({', '.join(walks)}), " * bool(walks) + what
            raise InputError(
                f"signal '{own.name}' needs a cycle of {needed_s[at]:g} s for its {what}, and may "
                f"have {needed_s[at] - lack_s[at]:g} s; {remedy}"
            )
