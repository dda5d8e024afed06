"""manifest.json: what a sweep was, and what its command has to be warned of."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from sumo_mixed.plugins import Reference, find, registered
from sumo_mixed.study.analysis.method_names import first_line
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.experiment.axes import VOLUME_TO_CAPACITY
from sumo_mixed.study.experiment.claims import read_claims
from sumo_mixed.study.method import Method
from sumo_mixed.study.reading import normal_key, section
from sumo_mixed.study.run import Config, Run, digest
from sumo_mixed.study.running.unsaved import unsaved_constants
from sumo_mixed.study.running.unused import unknown_metrics, unused_settings
from sumo_mixed.study.store.folder import Store
from sumo_mixed.study.versions import versions


def _selector(where: dict[str, Any], experiment: Experiment, runs: Sequence[Run]) -> dict[str, Any]:
    """A file's one penetration picks every run, also where the network has put its own share."""
    shares = experiment.header.penetration
    if all(run.penetration in shares for run in runs):
        return where
    return {key: value for key, value in where.items() if (key, [value]) != ("penetration", shares)}


def _variant(experiment: Experiment, method: Method) -> str:
    own = section(experiment.settings, method.table)
    if len(tables := {key.partition(".")[0] for key in own}) == 1:
        own = section(own, tables.pop()) or own
    changes = ", ".join(f"{key} = {value}" for key, value in own.items())
    return method.variant_of + f" with {changes}" * bool(changes)


def _description(method: Method) -> str:
    own = (each for each in method.controllers if each.is_users)
    return " ".join(first_line(k.load()) for k in own if k.name not in registered("controllers"))


def manifest_of(
    experiment: Experiment, store: Store, runs: Sequence[Run], measured: Sequence[str] = ()
) -> dict[str, Any]:
    """`measured` has the columns of its `measures`, which join the report's."""
    header, report = experiment.header, experiment.header.report
    configs = configs_of(runs)
    networks = {
        digest([c.resolved["network"], c.fleet, c.engine["humans"]]): c for c in configs[:200]
    }
    rated = networks.values() if VOLUME_TO_CAPACITY in experiment.swept else ()
    analysis = report.analysis and find("", "report.analysis", report.analysis, experiment.base)
    settings: dict[str, Any] = {}
    for run in runs:
        if run.point == runs[0].point:
            method, resolved = run.config.method, dict(run.config.resolved)
            if method.variant_of or method.own_settings(experiment.settings):
                resolved[method.table] = {k.name: resolved.pop(k.name) for k in method.controllers}
            settings |= resolved
    kept = [run for run in runs if run.trajectories]
    plotted = [runs[i] for i in experiment.plotted(runs)] if len(kept) == len(runs) else kept
    published = header.published
    claims = read_claims(experiment.base / published, experiment.name) if published else []
    if f"sweep.{VOLUME_TO_CAPACITY}" in experiment.overrides:
        # Any other claim would be judged by its mean over loads that its paper never ran.
        claims = [c for c in claims if VOLUME_TO_CAPACITY in (*c["where"], *c["along"])]
    return {
        "sweep_id": digest([[store.name(run), run.identity] for run in runs]),
        "name": experiment.name,
        "title": header.title or experiment.name,
        "description": header.description,
        "preset": experiment.preset,
        "overrides": experiment.overrides,
        "keys": list(dict.fromkeys(key for run in runs for key in run.point)),
        "baseline": _selector(dict(experiment.baseline), experiment, runs),
        "variants": {
            c.method.label: _variant(experiment, c.method) for c in configs if c.method.variant_of
        },
        "descriptions": {m.label: text for m in experiment.methods if (text := _description(m))},
        "capacity": list(dict.fromkeys(c.network.describe_capacity() for c in rated)),
        "date": datetime.date.today().isoformat(),
        "precision": header.precision,
        "warm_up_s": sorted({c.resolved["simulation"]["warm_up_s"] for c in configs}),
        "metrics": list(dict.fromkeys([*map(normal_key, report.metrics), *measured])),
        "measured": list(measured),
        "x": report.x and normal_key(report.x),
        "time_space": report.time_space,
        "analysis": analysis and analysis.target,
        "plotted": list(dict.fromkeys(map(store.name, plotted))),
        "networks": list(dict.fromkeys(c.describe() for c in networks.values())),
        "claims": [c | {"where": _selector(c["where"], experiment, runs)} for c in claims],
        "settings": {key: value for key, value in settings.items() if key != "code"},
        "search": section(experiment.settings, "search"),
        "versions": versions(),
    }


def _unsaved(references: Iterable[Reference]) -> Iterator[str]:
    return unsaved_constants(file for each in references if each.pickled for file, _ in each.files)


def command_warnings(
    experiment: Experiment, runs: Sequence[Run], table: pd.DataFrame
) -> dict[str, list[str]]:
    """Those that are the command's and no run's, each with the methods that it concerns."""
    texts = [
        *unknown_metrics(experiment, table),
        *unused_settings(experiment, configs_of(runs), table),
        *_unsaved(experiment.measures),
    ]
    warnings = {text: list(table["method"].unique()) for text in texts}
    for method in experiment.methods:
        for text in _unsaved(method.controllers):
            warnings.setdefault(text, []).append(method.label)
    return warnings


def configs_of(runs: Iterable[Run]) -> list[Config]:
    """Each once."""
    configs = {(run.config.fingerprint, run.config.method.label): run.config for run in runs}
    return list(configs.values())
