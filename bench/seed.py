"""One more seed of a light one-hour scenario in a sweep, all costs included."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import Line
from bench._light import one_more_seed_s, plain_sumo_s, write_scenario

SEEDS = range(3, 23)
TARGETS = {("none", "trips"): 1.2, ("none", "full"): 1.6, ("joint", "trips"): 2.5}


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        config = write_scenario(Path(folder), 3600)
        for (method, detail), target in TARGETS.items():
            before_s = plain_sumo_s(config, SEEDS)
            ours_s = one_more_seed_s(config, method, detail, SEEDS)
            sumo_s = min(before_s, plain_sumo_s(config, SEEDS))
            value = f"{ours_s / sumo_s:.2f} times the sumo program ({ours_s:.2f} s, {sumo_s:.2f} s)"
            is_met = ours_s <= target * sumo_s
            yield Line(f"one more seed, {method}, {detail}", value, f"at most {target}", is_met)
