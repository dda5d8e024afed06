"""Keeps the places of the people who are on foot, for the replay."""

from array import array

import numpy as np
import pandas as pd

from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.world import World

_EVERY_S = 1.0


class Footprints(Measure):
    """Looks about once a second, which is often enough at a walker's pace."""

    def __init__(self, world: World) -> None:
        self._world, self._person = world, bare(world.sumo, "person")
        self._every, self._steps = max(round(_EVERY_S / world.step_s), 1), 0
        self._numbers: dict[str, int] = {}
        self._cells = array("d")

    def observe(self, step: Step) -> None:
        self._steps += 1
        if self._steps % self._every:
            return
        person, numbers, now_s = self._person, self._numbers, self._world.now_s
        for name in person.getIDList():
            if not person.getVehicle(name):
                number = numbers.setdefault(name, len(numbers))
                self._cells.extend((now_s, number, *person.getPosition(name)))

    def close(self, outcome: Outcome) -> None:
        time_s, number, x_m, y_m = np.array(self._cells).reshape(-1, 4).T
        columns = {"time_s": time_s, "id": number.astype(int), "x_m": x_m, "y_m": y_m}
        outcome.recording.walkers = pd.DataFrame(columns)
