"""What a method is called in a report, and a line on what it does."""

import functools
import inspect
import re
from collections.abc import Collection, Mapping
from typing import Any

from sumo_mixed.plugins import find, registered
from sumo_mixed.study.method import TUNED

NOTHING_NAME = "Do-nothing"
NOTHING_LINE = "No controller acts: the signals keep their own programs, and no CAV gets a command."
_FOLDERS = re.compile(r"[^+]*[/\\]")
_ROLES = ("signals", "CAVs")
_PLAN_LINES = {
    "today": "The scenario's own signal plan.",
    "fastest": "The plan with the least delay in the search.",
    "thriftiest": "The plan with the least fuel in the search.",
    "knee": "The search's compromise between delay and fuel.",
    "shared": "One plan for all the periods.",
    "green-wave": "Today's greens, with offsets for a green wave.",
}


def first_line(kind: object) -> str:
    """Of a class's own docstring, or of an object's class's."""
    own = vars(kind if isinstance(kind, type) else type(kind)).get("__doc__") or ""
    return " ".join(inspect.cleandoc(own).partition("\n\n")[0].split())


@functools.cache
def _installed(name: str) -> Any:
    """A label never loads a user's file."""
    return find("controllers", "method", name).load() if name in registered("controllers") else None


def _part_name(part: str) -> str:
    if part == "none":
        return NOTHING_NAME
    if found := re.fullmatch(r"(.*\.py):(\w+)", part):
        return f"{found[2]} ({found[1]})"
    return str(getattr(_installed(part), "display_name", part))


def _without_folders(label: str, among: Collection[str]) -> str:
    """It keeps those that tell its files from another method's."""
    short = _FOLDERS.sub("", label)
    if not (rivals := [k for k in among if k != label and _FOLDERS.sub("", k) == short]):
        return short
    shared = set.intersection(*(set(re.findall(r"[^+/\\]*[/\\]", k)) for k in (label, *rivals)))
    own = re.sub(r"[^+/\\]*[/\\]", lambda found: found[0] * (found[0] not in shared), label)
    return label if own == short else own


def method_name(label: str, among: Collection[str] = ()) -> str:
    """Such as "Noise-free CAVs + Actuated signal" for `brisk+actuated`."""
    if label.endswith(TUNED):
        return f"{method_name(label.removesuffix(TUNED), among)} (tuned)"
    parts = _without_folders(label, among).split("+")
    if len(parts) == 2 and parts.count("none") == 1:
        place = parts.index("none")
        return f"{_part_name(parts[1 - place])}, {_ROLES[place]} only"
    return " + ".join(map(_part_name, parts))


def method_line(label: str, manifest: Mapping[str, Any]) -> str:
    """A user's class is described by its docstring, which the manifest keeps."""
    if variant := manifest["variants"].get(label):
        method, _, changes = variant.partition(" with ")
        changed = f" with {changes}" * bool(changes)
        return f"{method_name(method)}{changed}. {method_line(method, manifest)}".strip()
    if label == "none":
        return NOTHING_LINE
    parts, lines = _FOLDERS.sub("", label).split("+"), []
    for part in parts:
        if part.lower().endswith((".xml", ".xml.gz")):
            lines.append("The signals run the plan in this file.")
        elif (kind := _installed(part)) is not None:
            lines.append(first_line(kind))
        elif "retiming" in manifest:
            lines.append(_PLAN_LINES.get(part, ""))
    lines.append(manifest["descriptions"].get(label, ""))
    if len(parts) == 2 and parts[0] == "none":
        lines.append("Here no CAV gets a command.")
    elif len(parts) == 2 and parts[1] == "none":
        lines.append("Here the signals keep their own programs.")
    elif len(parts) == 2 and all(hasattr(_installed(parts[1]), k) for k in ("drive", "retime")):
        lines.append(f"Of {_part_name(parts[1])}, only the signals are used.")
    return " ".join(filter(None, lines))
