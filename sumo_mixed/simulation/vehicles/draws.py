"""A random number for each vehicle on the road that is the same under every method."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.simulation.vehicles.assignment import seeded_rank
from sumo_mixed.simulation.vehicles.tracks import Tracks


class Draws:
    """They go by SUMO's names, since ids go by the order of entry."""

    def __init__(self, tracks: Tracks, seed: int, purpose: str) -> None:
        self._tracks, self._seed, self._purpose, self._ranks = tracks, seed, purpose, PerVehicle()

    def ranks(self, rows: Ints) -> Floats:
        """Uniform in [0, 1)."""
        ids, names = self._tracks.rows["id"][rows], self._tracks.names
        if (is_new := np.isnan(self._ranks[ids])).any():
            drawn = [seeded_rank(self._seed, names[row], self._purpose) for row in rows[is_new]]
            self._ranks[ids[is_new]] = np.array(drawn)
        return self._ranks[ids]
