"""One more seed of a light one-hour scenario in a sweep, all costs included."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import Line
from bench._light import one_more_seed_s, plain_sumo_s, write_scenario

SEEDS = range(3, 23)
TARGETS = {"none": 1.6, "joint": 2.8}


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        config = write_scenario(Path(folder), 3600)
        for method, target in TARGETS.items():
            before_s, ours_s = plain_sumo_s(config, SEEDS), one_more_seed_s(config, method, SEEDS)
            sumo_s = min(before_s, plain_sumo_s(config, SEEDS))
            value = f"{ours_s / sumo_s:.2f} times the sumo program ({ours_s:.2f} s, {sumo_s:.2f} s)"
            is_met = ours_s <= target * sumo_s
            yield Line(f"one more seed, {method}", value, f"at most {target}", is_met)
