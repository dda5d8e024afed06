"""Writes the reference of the Python API from its signatures and docstrings."""

import ast
import inspect
import itertools
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from blocks import table

import sumo_mixed
import sumo_mixed.rl


def _call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for k, p in signature.parameters.items() if k != "self"]
    short = [
        p if len(repr(p.default)) < 30 or p.default is p.empty else p.replace(default=...)
        for p in bare
    ]
    return name + str(inspect.Signature(short)).replace("Ellipsis", "...")


def _text(doc: str | None) -> str:
    return " ".join((doc or "").split())


def _fields(kind: type) -> Iterator[tuple[str, str]]:
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body  # type: ignore[attr-defined]
    for node, after in itertools.zip_longest(body, body[1:]):
        if isinstance(node, ast.AnnAssign | ast.Assign):
            name = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
            is_described = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            yield name, _text(after.value.value) if is_described else ""


def _members(kind: type) -> dict[str, list[str]]:
    rows = {}
    for base in reversed([k for k in kind.__mro__ if k.__module__.startswith("sumo_mixed")]):
        rows |= {name: [f"`{name}`", text] for name, text in _fields(base)}
        for name, member in vars(base).items():
            if isinstance(member, property | cached_property):
                rows[name] = [f"`{name}`", _text(member.__doc__)]
            elif inspect.isroutine(member) and member.__doc__ and not name.startswith("_"):
                rows[name] = [f"`{_call(name, getattr(kind, name))}`", _text(member.__doc__)]
    return {name: row for name, row in rows.items() if not name.startswith(("_", "model_"))}


def _entry(name: str) -> Iterator[str]:
    thing = (
        getattr(sumo_mixed.rl, name[3:]) if name.startswith("rl.") else getattr(sumo_mixed, name)
    )
    yield f"### {name}"
    if inspect.isfunction(thing) or name in ("Result", "PerVehicle", "rl.Policy"):
        call = textwrap.fill(_call(name, thing), 90, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield inspect.getdoc(thing) or ""
    if inspect.isclass(thing) and name != "rl.Policy" and (members := _members(thing)):
        yield table(["Member", "Meaning"], members.values())


def api(*names: str) -> str:
    return "\n\n".join(part for name in names for part in _entry(name))
