"""Builds an experiment from its file, its preset and the user's overrides."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.settings import setting_keys, validate
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.analysis.precision import DEFAULT_MAX_SEEDS
from sumo_mixed.study.experiment.axes import HUMANS, SCENARIO, VOLUME, Axis, Level, as_cell
from sumo_mixed.study.experiment.catalogue import studies
from sumo_mixed.study.experiment.checks import (
    check_columns,
    check_precision,
    check_sections,
    dotted_keys,
)
from sumo_mixed.study.experiment.driver_files import with_driver_files
from sumo_mixed.study.experiment.grid import Experiment
from sumo_mixed.study.experiment.header import FORMAT, Header, as_list
from sumo_mixed.study.experiment.naming import (
    check_tables,
    is_plan,
    parse_measure,
    parse_method,
    variant_label,
)
from sumo_mixed.study.experiment.step import with_one_step
from sumo_mixed.study.reading import flatten, nest, read_toml, section
from sumo_mixed.study.versions import versions

PRESETS = ("quick", "paper")


def load_experiment(
    source: str | Path,
    preset: str = "quick",
    overrides: Mapping[str, Any] | None = None,
    backend: Backend = "libsumo",
) -> Experiment:
    """Read a study by name, or an experiment file."""
    name, path = str(source).strip().lower(), Path(source).expanduser()
    if name in studies():
        path = studies()[name]
    elif path.suffix.lower() == ".sumocfg":
        raise InputError(f"{path} is a SUMO scenario; use: sumo-mixed compare {path}")
    elif path.suffix.lower() == ".toml" or path.is_file():
        name = path.stem
    else:
        raise unknown("study", str(source), studies())
    return build_experiment(
        name, read_toml(path), path.resolve().parent, preset, overrides, backend
    )


def build_experiment(
    name: str,
    table: Mapping[str, Any],
    base: Path,
    preset: str = "quick",
    overrides: Mapping[str, Any] | None = None,
    backend: Backend = "libsumo",
    scenarios: Sequence[Level] = (),
) -> Experiment:
    """Check an experiment's tables. `overrides` has dotted keys and beats the preset.

    Without `scenarios`, the one scenario is that of its `[network]` table.
    """
    versions.cache_clear()  # a notebook's kernel can outlast an edit of the toolkit
    flat, preset = _flat(table), preset.strip().lower()
    if isinstance(flat.get("format"), int) and flat["format"] > FORMAT:
        raise InputError(
            f"format = {flat['format']} is newer than this release; upgrade sumo-mixed"
        )
    presets = {*PRESETS, *(key.partition(".")[0] for key in section(flat, "preset"))}
    if preset not in presets:
        raise unknown("preset", preset, presets)
    changes = section(flat, f"preset.{preset}")
    flat = {key: value for key, value in flat.items() if not key.startswith("preset.")}
    overrides = _flat(overrides or {})
    if "methods" in overrides:
        unused = _labels(flat | changes) - _labels(overrides)
        flat, changes = (
            {
                k: v
                for k, v in each.items()
                if k.removeprefix("sweep.").partition(".")[0] not in unused
            }
            for each in (flat, changes)
        )
    for key, value in (changes | overrides).items():
        flat.pop(f"sweep.{key}", None)  # a fixed value ends a sweep
        flat[key] = value
    if flat.get(VOLUME, 0) is None:  # a request for V/C has ended the file's own volume
        del flat[VOLUME]
    # A file's own seeds were not meant as the limit of a precision that is asked for later.
    if "precision" in flat and "seeds" not in (overrides if "precision" in overrides else flat):
        own_seeds = flat.get("seeds", 0)
        flat["seeds"] = (
            max(DEFAULT_MAX_SEEDS, own_seeds) if isinstance(own_seeds, int) else own_seeds
        )
    if "baseline" in flat:
        flat["baseline.method"] = flat.pop("baseline")
    sweep = {key: as_list(values) for key, values in section(flat, "sweep").items()}
    for key in sweep.keys() & {"methods", "penetration"}:
        values = sweep.pop(key)
        flat[key] = overrides.get(key, values)
    cases = _cases(flat.pop("case", []), overrides)
    own = {k: v for k, v in flat.items() if "." not in k or k.startswith("report.")}
    settings = {
        key: value
        for key, value in flat.items()
        if key not in own and not key.startswith(("sweep.", "baseline.", "plot."))
    }
    named: dict[str, Any] = {
        key: settings.pop(key) for key in ("network.kind", "network.file") if key in settings
    }
    levels = tuple(Level(cell, {**keys, **named}) for cell, keys in scenarios or [Level(name, {})])
    if stray := sorted(own.keys() - set(setting_keys(Header))):
        known = dotted_keys({**flat, **levels[0].settings}, base)
        raise unknown("setting", stray[0], [*setting_keys(Header), *known])
    header = validate(Header, nest(own))
    method_base = Path() if "methods" in overrides else base
    methods = tuple(parse_method(each, method_base) for each in header.methods)
    measure_base = Path() if "measures" in overrides else base
    measures = tuple(parse_measure(each, measure_base) for each in header.measures)
    labels = [method.label for method in methods]
    lists: dict[str, list[Any]] = {"methods": labels, "penetration": header.penetration}
    for key, values in (lists | {f"sweep.{k}": v for k, v in sweep.items()}).items():
        if not values or len(set(map(as_cell, values))) < len(values):
            raise InputError(f"{key} = {values}: list at least one value, and each only once")
    check_tables(methods, measures)
    check_sections(itertools.chain(settings, sweep, *cases.values()), methods, measures)
    axes = [Axis("scenario", SCENARIO, levels)]
    axes += [Axis("case", "case", tuple(Level(*each) for each in cases.items()))] * bool(cases)
    axes += [Axis.of_setting(key, values) for key, values in sweep.items()]
    given = {*settings, *sweep}

    def read(keys: Mapping[str, Any]) -> dict[str, Any]:
        return with_driver_files(keys, given | keys.keys(), overrides, base)

    settings = read(settings)
    axes = [replace(a, levels=tuple(Level(k, read(v)) for k, v in a.levels)) for a in axes]

    experiment = Experiment(
        *(name, preset, base, header, methods, measures, settings, tuple(axes)),
        baseline=_selector(section(flat, "baseline")),
        plot=_selector(section(flat, "plot")),
        overrides={k: v for k, v in overrides.items() if k not in ("methods", "measures")},
        backend=backend,
    )
    experiment.check_size()
    check_columns(experiment, "baseline" in overrides or not overrides)
    check_precision(experiment)
    return with_one_step(experiment)


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """`humans = "idm"` is short for the model."""
    short = {"humans": HUMANS, "sweep.humans": f"sweep.{HUMANS}"}
    return {short.get(key, key): value for key, value in flatten(table).items()}


def _labels(flat: Mapping[str, Any]) -> set[str]:
    """Of the variants among its methods. A file's table for one goes when the variant does."""
    return {variant_label(each) for each in as_list(flat.get("methods", []))} - {""}


def _cases(tables: Any, overrides: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    if not isinstance(tables, list) or not all(isinstance(each, Mapping) for each in tables):
        raise InputError("case: write each as a [[case]] table with a name")
    cases: dict[str, dict[str, Any]] = {}
    for table in map(flatten, tables):
        name = str(table.pop("name", ""))
        if not name or name in cases:
            raise InputError(f"case.name = '{name}': give each [[case]] a name of its own")
        cases[name] = {key: value for key, value in table.items() if key not in overrides}
    return cases


def _names_a_file(method: str) -> bool:
    return ":" in method or is_plan(method)


def _selector(table: Mapping[str, Any]) -> dict[str, Any]:
    """Values that pick runs, spelled as in runs.csv."""

    def spelled(key: str, value: Any) -> Any:
        if key == "method" and isinstance(value, str) and not _names_a_file(value):
            return value.lower().replace("_", "-").replace(" ", "")
        return as_cell(value)

    return {
        key: [spelled(key, v) for v in value] if isinstance(value, list) else spelled(key, value)
        for key, value in table.items()
    }
