"""What a run of some settings scores, and what bars them from winning."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.columns import column
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.search.evaluation import Candidate, Scorer
from sumo_mixed.search.trials import FAILED
from sumo_mixed.study.reading import normal_key
from sumo_mixed.study.run import Run, digest

DEFAULTS: Candidate = ("{}",)
_INCIDENTS = ("collisions", "red_light_runs", "signal_violations", "teleports")
FIGURES = ("first", "second", *_INCIDENTS, "unserved", "entry_s", "longest_wait_s", "wall_s")
_USUAL_WAIT_S, _MORE_UNSERVED, _MORE_ENTRY, _MORE_ENTRY_S = 120.0, 0.01, 1.25, 5.0


class Objective(NamedTuple):
    """A column, and the sign by which it is to be minimised."""

    name: str
    sign: int

    @classmethod
    def parse(cls, text: str) -> "Objective":
        """A column has its own better direction, unless `min:` or `max:` comes before it."""
        aim, _, name = (part.strip() for part in normal_key(text).rpartition(":"))
        if aim not in ("", "min", "max"):
            raise InputError(f"objective '{text}': write the column, min:COLUMN or max:COLUMN")
        is_maximised = aim == "max" if aim else column(name).is_better_higher
        return cls(name, -1 if is_maximised else 1)


def candidate_of(values: Mapping[str, Any]) -> Candidate:
    """`values` are the settings that differ from the defaults, by dotted keys."""
    return (json.dumps(values, sort_keys=True),)


def values_of(candidate: Candidate) -> dict[str, Any]:
    """The inverse of `candidate_of`."""
    return dict(json.loads(candidate[-1]))


@dataclass(frozen=True, eq=False)
class SettingsScorer(Scorer):
    """Of one method under one condition. A score has `FIGURES`."""

    default: Run
    objectives: Sequence[Objective]

    @property
    def key(self) -> str:
        return digest([self.default.config.fingerprint, self.default.penetration, self.objectives])

    @property
    def figures(self) -> int:
        return len(FIGURES)

    def score(self, candidate: Candidate) -> list[float]:
        config = self.default.config.with_settings(values_of(candidate))
        try:
            outcome = replace(self.default, config=config, seed=candidate[0]).execute()
        except InputError as error:
            if candidate[1:] == DEFAULTS:
                raise
            raise RuntimeError(str(error)) from None  # these settings lose, and the search goes on
        metrics, trips = outcome.metrics, outcome.recording.trips
        for name, _ in self.objectives:
            if name not in metrics and candidate[1:] == DEFAULTS:
                raise unknown(f"objective of {config.method.label},", name, metrics)
        aims = [sign * metrics.get(name, np.nan) for name, sign in self.objectives]
        unserved = sum(metrics[name] for name in ("unfinished", "dropped", "removed"))
        own = {**metrics, "first": aims[0], "second": aims[-1]}
        own["unserved"] = unserved / max(metrics["vehicles"], 1)
        own["entry_s"] = trips["depart_delay_s"].mean()
        return [float(own[name]) for name in FIGURES]


def objection(scores: Floats, defaults: Floats, max_wait_s: float | None) -> str:
    """Why settings may not win. Both arrays are by condition, seed and figure."""
    if (scores == FAILED).any():
        return "a run failed"
    ours, theirs = (
        dict(zip(FIGURES, each.mean(axis=1).T, strict=True)) for each in (scores, defaults)
    )
    if not np.isfinite([ours["first"], ours["second"]]).all():
        return "no value of the objective"
    entry_s = np.maximum(_MORE_ENTRY * theirs["entry_s"], theirs["entry_s"] + _MORE_ENTRY_S)
    wait_s = max_wait_s or np.maximum(theirs["longest_wait_s"], _USUAL_WAIT_S)
    limits = [(name, theirs[name], f"more {name.replace('_', ' ')}") for name in _INCIDENTS]
    limits += [
        ("unserved", theirs["unserved"] + _MORE_UNSERVED, "fewer vehicles arrived"),
        ("entry_s", entry_s, "vehicles were kept out"),
        ("longest_wait_s", wait_s, "an overlong wait"),
    ]
    return next((words for name, limit, words in limits if (ours[name] > limit).any()), "")
