"""Writes the reference's tables from the code."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

import click
from api_reference import api
from blocks import PROJECT, renew_pages, table
from pydantic import BaseModel

from sumo_mixed.cli import commands as command_line
from sumo_mixed.columns import OF_ROADS, RUNS, TABLES
from sumo_mixed.plugins import find, parameter_model, registered
from sumo_mixed.report.terms import TERMS
from sumo_mixed.settings import Range
from sumo_mixed.study.analysis.method_names import NOTHING_LINE, first_line, method_name
from sumo_mixed.study.analysis.wording import listed
from sumo_mixed.study.experiment import studies as installed_studies
from sumo_mixed.study.experiment.header import Header
from sumo_mixed.study.experiment.naming import roles_in
from sumo_mixed.study.reading import read_toml
from sumo_mixed.study.run import ENGINE_SECTIONS


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))


def _option_rows(command: click.Command) -> Iterator[list[str]]:
    for each in command.params:
        if isinstance(each, click.Option):
            usual = each.show_default if isinstance(each.show_default, str) else each.default
            usual = usual if isinstance(usual, str | int | float) and not each.is_flag else ""
            words = " ".join(filter(None, [each.opts[0], each.metavar]))
            yield [f"`{words}`".replace("|", "` or `"), str(usual), each.help or ""]


def commands() -> str:
    parts = []
    for name, command in command_line.commands.items():
        arguments = [each.metavar for each in command.params if isinstance(each, click.Argument)]
        usage = " ".join(["sumo-mixed", name, *map(str, arguments)])
        examples = "\n".join(map(str.strip, str(command.epilog).splitlines()[2:]))
        parts += [f"## {name}", f"`{usage}`", inspect.cleandoc(str(command.help))]
        if rows := list(_option_rows(command)):
            parts.append(table(["Option", "Default", "Meaning"], rows))
        parts += [f"```sh\n{examples}\n```"] * (examples != usage)
    return "\n\n".join(parts)


def _value(value: Any) -> str:
    if value is None or value in ((), [], {}, ""):
        return ""
    return f"{value:g}" if type(value) in (int, float) else f"`{json.dumps(value, default=str)}`"


def _setting_rows(model: Any, prefix: str = "", group: Any = None) -> Iterator[list[str]]:
    for key, field in model.model_fields.items():
        default = None if field.is_required() else getattr(group, key, field.default)
        meaning = " ".join((field.description or "").split())
        if isinstance(default, BaseModel):
            yield [f"`{prefix}{key}.*`", "", meaning or first_line(default)]
            yield from _setting_rows(type(default), f"{prefix}{key}.", default)
            continue
        choices = [f"`{each}`" for each in get_args(field.annotation)]
        if get_origin(field.annotation) is Literal and not all(map(meaning.__contains__, choices)):
            meaning = f"{meaning} It is {listed(choices, ' or ')}.".strip()
        for own in (each for each in field.metadata if isinstance(each, Range)):
            ends = "each" if own.low is None else f"{own.low:g} to {own.high:g}"
            meaning = f"{meaning} `tune` tries {ends}.".strip()
        yield [f"`{prefix}{key}`", "required" if field.is_required() else _value(default), meaning]


def _settings_table(model: Any) -> str:
    rows = list(_setting_rows(model))
    return table(["Key", "Default", "Meaning"], rows) if rows else "It has no settings."


def settings(group: str) -> str:
    if group == "top":
        return _settings_table(Header)
    if group == "engine":
        parts = [(name, first_line(kind), kind) for name, kind in ENGINE_SECTIONS.items()]
    else:
        kinds = {name: find(group, "", name).load() for name in sorted(registered(group))}
        parts = [
            (name, first_line(kind), kind if group == "networks" else parameter_model(kind)[0])
            for name, kind in kinds.items()
        ]
    return "\n\n".join(f"### {name}\n\n{line}\n\n{_settings_table(k)}" for name, line, k in parts)


def methods() -> str:
    rows = [["`none`", method_name("none"), "", NOTHING_LINE]]
    for name in sorted(registered("controllers")):
        reference = find("controllers", "method", name)
        controls = " and ".join(roles_in(reference).controls)
        rows.append(
            [f"[`{name}`](#{name})", method_name(name), controls, first_line(reference.load())]
        )
    return table(["Method", "In reports", "Controls", "What it does"], rows)


def columns(file: str) -> str:
    declared = OF_ROADS if file == "roads" else next(each for each in TABLES if each.file == file)
    last = ["Road"] if declared is OF_ROADS else ["Needs"] * (declared is RUNS)
    rows = []
    for each in declared:
        meaning = each.meaning + f"; with `{each.needs}`" * bool(each.needs and not last)
        needs = each.needs or each.detail.replace("none", "")
        row = [f"`{each.name}`", each.unit, _sentence(meaning), needs and f"`{needs}`"]
        rows.append(row[: 3 + len(last)])
    return table(["Column", "Unit", "Meaning", *last], rows)


def studies(paper: str) -> str:
    own = {k: read_toml(v) for k, v in installed_studies().items() if k.partition("/")[0] == paper}
    return table(["Study", "What it runs"], ([f"`{k}`", v["title"]] for k, v in own.items()))


def glossary() -> str:
    return table(
        ["Term", "Meaning"], sorted((term[:2] for term in TERMS), key=lambda t: t[0].lower())
    )


def file(name: str) -> str:
    return f"```python\n{(PROJECT / name).read_text('utf-8')}```"


WRITERS = {
    each.__name__: each
    for each in (commands, settings, methods, columns, studies, glossary, file, api)
}


def renew() -> None:
    renew_pages(WRITERS)
