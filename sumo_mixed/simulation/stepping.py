"""When a run ends."""

import math
from collections.abc import Iterator

from sumo_mixed.simulation.sumo.connection import Sumo, bare


def steps(sumo: Sumo, stop_when_empty: bool = False) -> Iterator[None]:
    """Yields before each step, and stops where plain SUMO would."""
    end_s = sumo.simulation.getEndTime()
    stop_when_empty |= end_s < 0
    now_s, expected = bare(sumo, "simulation").getTime, sumo.simulation.getMinExpectedNumber
    while now_s() < (math.inf if end_s < 0 else end_s - 1e-6):
        if stop_when_empty and expected() == 0:
            return
        yield
