"""What a tuning leaves in its folder: every trial, and the winners' settings."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.search.evaluation import Candidate
from sumo_mixed.search.trials import FAILED
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.method import Method
from sumo_mixed.study.reading import section
from sumo_mixed.tuning.importance import importances
from sumo_mixed.tuning.scoring import DEFAULTS, values_of
from sumo_mixed.tuning.search import MethodSearch


def varied_settings(search: MethodSearch, candidate: Candidate) -> dict[str, Any]:
    """The value of each setting that varies."""
    values = values_of(candidate)
    return {each.key: values.get(each.key, each.default) for each in search.dimensions}


def trial_rows(search: MethodSearch) -> Iterator[dict[str, Any]]:
    """Those of trials.csv."""
    for number, candidate in enumerate(search.tried, 1):
        scores = search.scores(candidate)
        scores = np.where(scores == FAILED, np.nan, scores)
        row = {"method": search.method.label, "trial": number, "seeds": scores.shape[1]}
        for place, (name, sign) in enumerate(search.objectives):
            row[name] = sign * scores[..., place].mean()
            row[f"first_seed_{name}"] = sign * scores[:, 0, place].mean()
        errors = (each.errors[candidate] for each in search.trials if candidate in each.errors)
        row["barred"] = next(errors, search.objection(candidate)) or None
        row |= {"on_front": candidate in search.front, "is_winner": candidate == search.winner}
        yield row | varied_settings(search, candidate)


def _importances(search: MethodSearch) -> dict[str, float | None]:
    """For the first objective, on the seed that all trials share. None if there are too few."""
    scores = {each: search.scores(each, 1)[..., 0] for each in search.tried if each != DEFAULTS}
    scores = {each: own for each, own in scores.items() if (own < FAILED).all()}
    table = pd.DataFrame(map(values_of, scores), columns=[each.key for each in search.dimensions])
    shares = importances(dict(table.items()), np.array([own.mean() for own in scores.values()]))
    return {key: None if np.isnan(share) else share for key, share in shares.items()}


def record(search: MethodSearch) -> dict[str, Any]:
    """For the manifest."""
    tuned, shares = varied_settings(search, search.winner), _importances(search)
    return {
        "runs": sum(each.runs for each in search.trials),
        "keeps_defaults": search.winner == DEFAULTS,
        "settings": {
            each.key: each.record() | {"tuned": tuned[each.key], "importance": shares[each.key]}
            for each in search.dimensions
        },
    }


def winning_settings(search: MethodSearch, experiment: Experiment) -> dict[str, Any]:
    """With those that were held at a given value."""
    method, settings = search.method, experiment.settings
    names = [each.name for each in method.controllers]
    held = {key: value for key, value in settings.items() if key.partition(".")[0] in names}
    tuned = varied_settings(search, search.winner)
    every = held | method.own_settings(settings) | tuned
    return {key: value for key, value in every.items() if value is not None}


def settings_file(winners: Mapping[Method, Mapping[str, Any]], title: str) -> bytes:
    """A controller's table, unless two methods share it. Then a pair has a table of its own."""
    users = Counter(name for own in winners.values() for name in {k.split(".")[0] for k in own})
    lines = [f"# {' '.join(title.split())}. Use it as: sumo-mixed compare --settings tuned.toml"]
    for method, own in winners.items():
        for name in dict.fromkeys(key.partition(".")[0] for key in own):
            is_apart = method.variant_of or (method.table and users[name] > 1)
            lines += ["", f"[{json.dumps(method.table)}.{name}]" if is_apart else f"[{name}]"]
            lines += _assignments(section(own, name))
    return "\n".join([*lines, ""]).encode()


def _assignments(values: Mapping[str, Any]) -> Sequence[str]:
    texts = {k: json.dumps(v, default=str, ensure_ascii=False) for k, v in values.items()}
    return [f"{key} = {text}" for key, text in texts.items()]
