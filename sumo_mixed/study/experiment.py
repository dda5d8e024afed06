"""An experiment: the schema of its TOML file, and the runs that it stands for."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.plugins import find, parameter_model, registered
from sumo_mixed.settings import Positive, Settings, Share, setting_keys, validate
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.method import Method, parse_method
from sumo_mixed.study.reading import flatten, nest, normal_key, read_toml, section
from sumo_mixed.study.run import ENGINE_SECTIONS, Run, configure

FORMAT = 1
MAX_RUNS = 1_000_000
MAX_PLOTTED = 12
PRESETS = ("quick", "paper")
DEFAULT_METRICS = ("delay_s", "travel_time_s", "waiting_time_s", "fuel_g_per_km")


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, list | tuple | range) else [value]


class ReportSettings(Settings):
    """An experiment's `[report]` table."""

    metrics: Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)] = list(
        DEFAULT_METRICS
    )
    """The columns to tabulate and plot; the terminal shows the first four."""
    x: str | None = None
    """The horizontal axis. The default is the first swept key, or else penetration."""
    time_space: bool = True
    """Whether to draw the standard time-space diagrams of the plotted runs."""
    analysis: str | None = None
    """`module:function` or `file.py:function`, which takes the result and yields sections."""


class Header(Settings):
    """The top-level keys of an experiment file."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = FORMAT
    title: str = ""
    description: str = ""
    methods: Annotated[list[Any], BeforeValidator(_as_list), Field(min_length=1)]
    penetration: Annotated[list[Share], BeforeValidator(_as_list), Field(min_length=1)] = [1.0]
    seeds: Annotated[int, Field(ge=1)] = 3
    """Runs seeds 1 to this number."""
    time_limit_s: Annotated[Positive, Field(le=30 * 86400)] = 14400.0
    """Wall time after which one run fails."""
    trajectories: Literal["plotted", "all", "none"] = "plotted"
    published: str | None = None
    """A file of claims to set beside the results."""
    report: ReportSettings = ReportSettings()


def _cell(value: Any) -> Any:
    """A swept value as it stands in a table."""
    if isinstance(value, list | tuple):
        return ":".join(str(_cell(each)) for each in value)
    if (
        isinstance(value, str)
        and value.endswith("%")
        and value[:-1].replace(".", "").strip().isdigit()
    ):
        return round(float(value[:-1]) / 100, 12)
    return value


def _selector(table: Mapping[str, Any]) -> dict[str, Any]:
    """Values that pick runs, spelled as in runs.csv."""

    def spelled(key: str, value: Any) -> Any:
        if key == "method" and isinstance(value, str) and ":" not in value:
            return value.lower().replace("_", "-").replace(" ", "")
        return _cell(value)

    return {
        key: [spelled(key, v) for v in value] if isinstance(value, list) else spelled(key, value)
        for key, value in table.items()
    }


@dataclass(frozen=True)
class Experiment:
    """A checked experiment file, with its preset and overrides applied."""

    name: str
    preset: str
    base: Path
    """The folder from which its file names count."""
    header: Header
    methods: tuple[Method, ...]
    settings: Mapping[str, Any]
    sweep: Mapping[str, Sequence[Any]]
    cases: Mapping[str, Mapping[str, Any]]
    baseline: Mapping[str, Any]
    """What to change in a run's identity to find the run that it is compared with."""
    plot: Mapping[str, Any]
    overrides: Mapping[str, Any]
    backend: Backend = "libsumo"

    @property
    def keys(self) -> list[str]:
        """The swept columns."""
        return [*(["case"] if self.cases else []), *self.sweep]

    @property
    def size(self) -> int:
        """The number of runs."""
        lists = [self.methods, self.header.penetration, self.cases or [0], *self.sweep.values()]
        return self.header.seeds * math.prod(map(len, lists))

    def points(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each combination of case and swept values: its columns, and its settings."""
        points = []
        for case, changes in (self.cases or {"": {}}).items():
            for values in itertools.product(*self.sweep.values()):
                swept = dict(zip(self.sweep, values, strict=True))
                columns = {"case": case} if self.cases else {}
                columns |= {key: _cell(value) for key, value in swept.items()}
                points.append((columns, {**self.settings, **changes, **swept}))
        return points

    def runs(self) -> list[Run]:
        """Every run, with every setting checked."""
        runs = []
        for columns, settings in self.points():
            configs = [configure(m, settings, self.base, self.backend) for m in self.methods]
            seeds = range(1, self.header.seeds + 1)
            grid = itertools.product(self.header.penetration, configs, seeds)
            runs += [Run(config, share, seed, columns) for share, config, seed in grid]
        plotted = self.plotted(runs) if self.header.trajectories == "plotted" else []
        for index in range(len(runs)) if self.header.trajectories == "all" else plotted:
            runs[index] = replace(runs[index], trajectories=True)
        return runs

    def plotted(self, runs: Sequence[Run]) -> list[int]:
        """The places of the runs that `[plot]` picks; by default each method's first run."""
        wanted: dict[str, list[Any]] = {key: [value] for key, value in runs[0].point.items()}
        wanted |= {"seed": [1], "penetration": [max(self.header.penetration)]}
        for key, value in self.plot.items():
            present = {run.identity.get(key) for run in runs}
            # An override may have removed the values that the file picks.
            if values := present.intersection(value if isinstance(value, list) else [value]):
                wanted[key] = list(values)
        matches = (
            index
            for index, run in enumerate(runs)
            if run.seed in wanted["seed"] and all(run.identity[k] in v for k, v in wanted.items())
        )
        return list(itertools.islice(matches, MAX_PLOTTED))


def studies() -> dict[str, Path]:
    """The installed studies. A paper's headline study bears the paper's name."""
    found = {}
    for paper, module in registered("experiments").items():
        folder = Path(import_module(module).__file__ or "").parent
        for path in sorted(folder.glob("*.toml"), key=lambda p: (p.stem != paper, p.stem)):
            if path.stem != "published":
                found[paper if path.stem == paper else f"{paper}/{path.stem}"] = path
    return found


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
) -> Experiment:
    """Check an experiment's tables. `overrides` has dotted keys and beats the preset."""
    flat, preset = flatten(table), preset.strip().lower()
    if isinstance(flat.get("format"), int) and flat["format"] > FORMAT:
        raise InputError(
            f"format = {flat['format']} is newer than this release; upgrade sumo-mixed"
        )
    presets = {*PRESETS, *(key.partition(".")[0] for key in section(flat, "preset"))}
    if preset not in presets:
        raise unknown("preset", preset, presets)
    changes = section(flat, f"preset.{preset}")
    flat = {key: value for key, value in flat.items() if not key.startswith("preset.")}
    overrides = flatten(overrides or {})
    for key, value in (changes | overrides).items():
        flat.pop(f"sweep.{key}", None)  # a fixed value ends a sweep
        flat[key] = value
    if "baseline" in flat:
        flat["baseline.method"] = flat.pop("baseline")
    sweep = {key: _as_list(values) for key, values in section(flat, "sweep").items()}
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
    if stray := sorted(own.keys() - set(setting_keys(Header))):
        raise unknown("setting", stray[0], [*setting_keys(Header), *_all_keys(flat, base)])
    header = validate(Header, nest(own))
    method_base = Path() if "methods" in overrides else base
    methods = tuple(parse_method(each, method_base) for each in header.methods)
    labels = [method.label for method in methods]
    lists: dict[str, list[Any]] = {"methods": labels, "penetration": header.penetration}
    for key, values in (lists | {f"sweep.{k}": v for k, v in sweep.items()}).items():
        if not values or len(set(map(_cell, values))) < len(values):
            raise InputError(f"{key} = {values}: list at least one value, and each only once")
    for changed in (settings, sweep, *cases.values()):
        _check_sections(changed, methods)
    experiment = Experiment(
        *(name, preset, base, header, methods, settings, sweep, cases),
        baseline=_selector(section(flat, "baseline")),
        plot=_selector(section(flat, "plot")),
        overrides={k: v for k, v in overrides.items() if k != "methods"},
        backend=backend,
    )
    if experiment.size > MAX_RUNS:
        raise InputError(
            f"this sweep has {experiment.size:,} runs, and the limit is {MAX_RUNS:,}; "
            "lower seeds or sweep fewer values"
        )
    _check_columns(experiment, "baseline" in overrides or not overrides)
    return experiment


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


def _all_keys(flat: Mapping[str, Any], base: Path) -> list[str]:
    """Dotted keys to suggest for one that lacks its section."""
    models = dict(ENGINE_SECTIONS)
    if "network.kind" in flat:
        models["network"] = find("networks", "network.kind", str(flat["network.kind"]), base).load()
    for name in _as_list(flat.get("methods", [])):
        for each in parse_method(name, base).controllers:
            models[each.name] = parameter_model(each.load())[0]
    keys = [key for name, model in models.items() for key in setting_keys(model, f"{name}.")]
    return [*keys, "baseline", "case"]


def _check_sections(keys: Mapping[str, Any], methods: Sequence[Method]) -> None:
    """Sections in use are checked with their runs; this catches the rest."""
    used = {"network", "search", *ENGINE_SECTIONS}
    used |= {each.name for method in methods for each in method.controllers}
    for key in keys:
        name, dot, _ = key.partition(".")
        if not dot:
            raise InputError(f"'{key}' cannot vary in a sweep or case; name a key with its section")
        if name in used:
            continue
        if name not in registered("controllers"):
            known = {*used, *registered("controllers"), "sweep", "report", "plot", "preset"}
            raise unknown(f"section in '{key}':", name, known)
        model = parameter_model(find("controllers", "method", name).load())[0]
        if key not in (known_keys := list(setting_keys(model, f"{name}."))):
            raise unknown("setting", key, known_keys)


def _check_columns(experiment: Experiment, baseline_must_run: bool) -> None:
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
