"""Finds the misspelled sections and columns of an experiment, and what was meant."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.plugins import Reference, find, parameter_model, registered
from sumo_mixed.settings import setting_keys
from sumo_mixed.study.experiment.grid import Experiment
from sumo_mixed.study.experiment.header import as_list
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.method import Method
from sumo_mixed.study.reading import normal_key
from sumo_mixed.study.run import ENGINE_SECTIONS


def dotted_keys(flat: Mapping[str, Any], base: Path) -> list[str]:
    """Dotted keys to suggest for one that lacks its section."""
    models = dict(ENGINE_SECTIONS)
    if "network.kind" in flat:
        models["network"] = find("networks", "network.kind", str(flat["network.kind"]), base).load()
    for name in as_list(flat.get("methods", [])):
        for each in parse_method(name, base).controllers:
            models[each.name] = parameter_model(each.load())[0]
    keys = [key for name, model in models.items() for key in setting_keys(model, f"{name}.")]
    return [*keys, "baseline", "case"]


def check_sections(
    keys: Iterable[str], methods: Sequence[Method], measures: Sequence[Reference]
) -> None:
    """Sections in use are checked with their runs; this catches the rest."""
    used = {"network", "search", *ENGINE_SECTIONS}
    used |= {each.name for method in methods for each in method.controllers}
    used |= {*(each.name for each in measures), *(m.table for m in methods if m.table)}
    for key in keys:
        name, dot, _ = key.partition(".")
        if not dot:
            raise InputError(f"'{key}' cannot vary in a sweep or case; name a key with its section")
        if name in used:
            continue
        if name in registered("measures") and name not in registered("controllers"):
            raise InputError(f"{key} is for the measure {name}; add that to measures")
        if name not in registered("controllers"):
            known = {*used, *registered("controllers"), "sweep", "report", "plot", "preset"}
            raise unknown(f"section in '{key}':", name, known)
        model = parameter_model(find("controllers", "method", name).load())[0]
        if key not in (known_keys := list(setting_keys(model, f"{name}."))):
            raise unknown("setting", key, known_keys)


def check_columns(experiment: Experiment, baseline_must_run: bool) -> None:
    """`[baseline]`, `[plot]` and `report.x` may name only columns that the runs have."""
    columns = ["method", "penetration", *experiment.keys]
    if "search.kind" in experiment.settings:
        return  # a search names its own columns
    for table, keys in (("baseline", experiment.baseline), ("plot", experiment.plot)):
        for key in keys:
            if key not in (*columns, "seed") and key not in experiment.overrides:
                raise unknown(f"column in [{table}]:", key, columns)
    x = experiment.header.report.x
    if x and normal_key(x) not in columns and normal_key(x) not in experiment.overrides:
        raise unknown("column in report.x:", x, columns)
    labels = [method.label for method in experiment.methods]
    if baseline_must_run and experiment.baseline.get("method", labels[0]) not in labels:
        raise unknown("baseline", experiment.baseline["method"], labels)


def check_precision(experiment: Experiment) -> None:
    """A precision needs a paired change, and seeds that are free to grow."""
    if experiment.header.precision is None:
        return
    if "search.kind" in experiment.settings:
        raise InputError("precision cannot apply to a search, whose plans depend on its seeds")
    if experiment.size == len(experiment.header.seed_numbers):
        raise InputError("precision is that of a change, and nothing is compared; add a method")
