"""Describes the public interface of the installed sumo-mixed, as facts that must stay true.

`python tests/released/interface.py > tests/released/interface.json` pins a new release.
"""

import dataclasses
import enum
import inspect
import json
import tempfile
from pathlib import Path

import click
from pydantic import BaseModel

import sumo_mixed
import sumo_mixed.rl
from sumo_mixed.cli import commands
from sumo_mixed.plugins import find, parameter_model, registered
from sumo_mixed.study.experiment import load_experiment, studies
from sumo_mixed.study.run import ENGINE_SECTIONS

BRIEF = {"seeds": 1, "network.duration_s": 40}
STUDIES = {
    "cvsc": BRIEF,
    "mpc": {"seeds": 1},
    "ring": BRIEF,
    "platoon": {"seeds": 1},
    "town": BRIEF | {"methods": "none"},
    "capacity/merge": {"seeds": 1, "network.vehicles": 20},
}
RUN_TABLES = ("trips", "signals", "junctions", "approaches", "links", "people", "walkers")
SEARCH = {"search.population": 4, "search.generations": 1, "search.max_reruns": 3}


def _shown(value):
    """A default. A group of settings is described where its own fields are, and may gain more."""
    is_group = isinstance(value, BaseModel) or dataclasses.is_dataclass(value)
    return type(value).__name__ if is_group else repr(value)


def _signature(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    yield f"{name} requires", [p.name for p in parameters if p.default is p.empty]
    for place, each in enumerate(parameters):
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name}({each.name}) place", place
        if each.default is not each.empty:
            yield f"{name}({each.name}) default", _shown(each.default)


def _class(name, kind):
    if issubclass(kind, enum.Enum):
        yield from ((f"{name}.{member.name}", member.value) for member in kind)
        return
    if issubclass(kind, Exception):
        yield f"{name} is a", next(k.__name__ for k in kind.__mro__ if k.__module__ == "builtins")
        return
    if not getattr(kind, "_is_protocol", False):
        yield from _signature(name, kind)
    own = [base for base in kind.__mro__ if base.__module__.startswith("sumo_mixed")]
    attributes = {a for base in own for a in (*vars(base), *inspect.get_annotations(base))}
    for attribute in sorted(a for a in attributes if not a.startswith(("_", "model_"))):
        member = getattr(kind, attribute, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        yield f"{name}.{attribute}", "method" if is_method else "attribute"
        if is_method:
            yield from _signature(f"{name}.{attribute}", member)


def names():
    public = {name: getattr(sumo_mixed, name) for name in sumo_mixed.__all__}
    public |= {f"rl.{name}": getattr(sumo_mixed.rl, name) for name in sumo_mixed.rl.__all__}
    for name, thing in public.items():
        if name == "rl.Policy":  # what it inherits is the engine's business
            yield from _signature(name, thing)
        elif inspect.isclass(thing):
            yield name, "class"
            yield from _class(name, thing)
        elif callable(thing):
            yield from _signature(name, thing)
        else:
            yield name, repr(thing)


def flags():
    for name, command in commands.commands.items():
        yield f"{name} requires", [each.name for each in command.params if each.required]
        for option in (each for each in command.params if isinstance(each, click.Option)):
            info = option.to_info_dict()
            for flag in option.opts:
                yield f"{name} {flag}", [info[key] for key in ("is_flag", "multiple", "default")]
                for choice in getattr(option.type, "choices", ()):
                    yield f"{name} {flag} {choice}", True


def _settings(prefix, model, defaults=None):
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    yield f"{prefix or 'file.'} requires", required
    for key, field in model.model_fields.items():
        if key in required:
            continue
        default = getattr(defaults, key, field.get_default(call_default_factory=True))
        if isinstance(default, BaseModel):
            yield from _settings(f"{prefix}{key}.", type(default), default)
        else:
            yield prefix + key, _shown(default)


def settings():
    yield from _settings("", type(load_experiment("cvsc").header))
    for name, model in ENGINE_SECTIONS.items():
        yield from _settings(f"{name}.", model)
    for name in registered("networks"):
        yield from _settings(f"network[{name}].", find("networks", "", name).load())
    for name in registered("controllers"):
        yield from _settings(f"{name}.", parameter_model(find("controllers", "", name).load())[0])
    search = find("searches", "", load_experiment("offsets").settings["search.kind"])
    yield from _settings("search.", parameter_model(search.load())[0])
    yield from _settings(
        "search[retime].", parameter_model(find("searches", "", "retime").load())[0]
    )


def entry_points():
    for group in ("controllers", "networks", "searches", "experiments"):
        yield from ((f"{group} {name}", True) for name in registered(group))
    yield from ((f"study {name}", True) for name in studies())


def columns():
    for study, brief in STUDIES.items():
        last = load_experiment(study, overrides=brief).runs()[-1]
        outcome = last.execute()
        yield from ((f"{study} runs {name}", True) for name in outcome.metrics)
        yield from ((f"{study} trips {name}", True) for name in outcome.recording.trips)
    with tempfile.TemporaryDirectory() as out:
        options = {"penetration": [0, 0.6], "jobs": 1, "progress": False}
        result = sumo_mixed.run("offsets", settings=BRIEF | SEARCH, out=out, **options)
        run = result.plotted["run"].iloc[0]
        tables = {path.name: result.table(path.name) for path in Path(out).glob("*.csv")}
        for name in (*RUN_TABLES, "trajectories"):
            tables[name] = getattr(result, name)(run)
        tables["manifest"] = result.manifest
        for title, table in tables.items():
            yield from ((f"{title} {name}", True) for name in table)


PARTS = {part.__name__: part for part in (names, flags, settings, entry_points, columns)}


def describe(part):
    return json.loads(json.dumps(dict(sorted(PARTS[part]())), default=repr))


if __name__ == "__main__":
    blocks = [
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in describe(part).items())
        + "\n}"
        for part in PARTS
    ]
    print("{\n" + ",\n".join(blocks) + "\n}")
