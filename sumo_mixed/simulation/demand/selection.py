"""Chooses the vehicles of a demand, so that a lower is part of a higher, and when they are due."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.simulation.census import Listed
from sumo_mixed.simulation.demand.files import Source

SPREAD_S = 300.0
"""A copy is due within this time of its original: a few cycles, and less than a peak."""


class Chosen(NamedTuple):
    """A vehicle of the scaled demand."""

    source: Source
    original: Listed
    copy: int = 0
    """0 for the original itself."""
    shift_s: float = 0.0

    @property
    def due_s(self) -> float:
        """When it is to enter."""
        return self.original.due.due_s + self.shift_s


def _period_s(source: Source, whole_s: tuple[float, float]) -> tuple[float, float]:
    """The time within which a source's copies are due."""
    if not source.is_flow:
        return whole_s
    times_s = [vehicle.due.due_s for vehicle in source.vehicles]
    end_s = source.end_s
    if end_s == math.inf and "number" in source.element.attrib and len(times_s) > 1:
        end_s = max(times_s) + (max(times_s) - min(times_s)) / (len(times_s) - 1)
    return source.start_s, end_s


def _shift_s(draw: float, due_s: float, period_s: tuple[float, float], step_s: float) -> float:
    """Whole steps, reflected at the period's ends so that an even demand stays even."""
    least = min(math.ceil((period_s[0] - due_s) / step_s - 1e-6), 0)
    most = max(math.ceil((period_s[1] - due_s) / step_s - 1e-6) - 1, 0)
    count = most - least + 1
    place = (round((2 * draw - 1) * SPREAD_S / step_s) - least) % (2 * count)
    return (least + min(place, 2 * count - 1 - place)) * step_s


def _rng(seed: int, stream: str) -> np.random.Generator:
    entropy = hashlib.blake2b(f"{seed}:{stream}".encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(entropy))


def choose(
    sources: Sequence[Source], scale: float, seed: int, run_s: tuple[float, float], step_s: float
) -> Iterator[Chosen]:
    """Each flow, and each origin's single vehicles, get `scale` times their number, to within one.

    A stream's vehicles are ranked at random, once as originals and again for each round of copies.
    Nothing that is drawn depends on `scale`, which only says how far down the ranks to go.
    """
    streams: dict[str, list[Chosen]] = defaultdict(list)
    for source in sources:
        for vehicle in source.vehicles:
            stream = f"flow {source.name}" if source.is_flow else f"from {vehicle.due.route[0]}"
            streams[stream].append(Chosen(source, vehicle))
    times_s = [each.due_s for members in streams.values() for each in members]
    whole_s = min(times_s), max(max(times_s) + step_s, min(times_s) + SPREAD_S)
    periods_s = {}
    for source in sources:
        start_s, end_s = _period_s(source, whole_s)
        end_s = min(end_s, run_s[1])
        periods_s[source] = max(start_s, run_s[0]), end_s if end_s < math.inf else whole_s[1]
    for stream, members in streams.items():
        members.sort(key=lambda each: (each.due_s, each.original.due.name))
        rng = _rng(seed, stream)
        for copy in range(math.ceil(scale)):
            ranks = (rng.permutation(len(members)) + rng.random()) / len(members)
            for each, rank, draw in zip(members, ranks, rng.random(len(members)), strict=True):
                if copy + rank < scale:
                    shift_s = copy and _shift_s(draw, each.due_s, periods_s[each.source], step_s)
                    yield each._replace(copy=copy, shift_s=shift_s)


def shifted(
    chosen: Sequence[Chosen], most_s: float, seed: int, run_s: tuple[float, float], step_s: float
) -> Iterator[Chosen]:
    """Each origin's listed vehicles move by one random time, and so keep their platoons.

    Those who are moved past one end of the demand come in at the other.
    """
    start_s = min((each.due_s for each in chosen), default=0.0)
    ends_s = [each.due_s + step_s for each in chosen]
    ends_s += [each.source.end_s for each in chosen if each.source.end_s < math.inf]
    span = max(round((min(max(ends_s, default=0.0), run_s[1]) - start_s) / step_s), 1)
    steps: dict[str, int] = {}
    for each in chosen:
        if (origin := each.original.due.route[0]) not in steps:
            steps[origin] = round(_rng(seed, f"shift {origin}").uniform(-most_s, most_s) / step_s)
        place = math.floor((each.due_s - start_s) / step_s + 1e-6)
        moved_s = ((place + steps[origin]) % span - place) * step_s
        yield each if each.source.is_random else each._replace(shift_s=each.shift_s + moved_s)
