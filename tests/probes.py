"""Signal controllers for the tests. A worker process must be able to import them."""

import hashlib

import numpy as np

from sumo_mixed import Timing


class ViewLog:
    """Leaves the program to run, and reports all that it was shown, and the view at some times."""

    def __init__(self, *times_s):
        self.times_s, self.digest, self.columns = times_s, b"", {}

    def retime(self, junction, traffic):
        arrays = [each for each in vars(traffic).values() if isinstance(each, np.ndarray)]
        self.digest = hashlib.sha256(self.digest + b"".join(map(bytes, arrays))).digest()
        if traffic.time_s in self.times_s:
            for movement in range(3):
                rows = traffic.movement == movement
                self.columns[f"count_{movement}_{traffic.time_s:g}"] = int(rows.sum())
                self.columns[f"tail_{movement}_{traffic.time_s:g}"] = max(
                    traffic.stop_distance_m[rows], default=0
                )

    def summary(self):
        return {"digest": int.from_bytes(self.digest[:6]), **self.columns}


class Alternate:
    """Wants the first stage and the third, and never the second."""

    def retime(self, junction, traffic):
        return Timing([(junction.stage, 8), (0 if junction.stage == 2 else 2, 8)])
