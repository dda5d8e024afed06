"""Writes a folder's recipe: its resolved experiment, the user's code, and its inputs' hashes."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sumo_mixed.plugins import Reference, find, is_users_file, registered
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.method import ROLES
from sumo_mixed.study.plans import plan_content
from sumo_mixed.study.run import Config

FOLDER = "recipe"
EXPERIMENT = f"{FOLDER}/experiment.json"
KINDS = {"network.kind": "networks", "search.kind": "searches"}
"""The settings that may name a class, each with its entry points."""
_UNKEPT = "a value that could not be kept: "


def is_unkept(value: object) -> bool:
    """Whether this stands for a setting that was a Python object."""
    return isinstance(value, str) and value.startswith(_UNKEPT)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else _UNKEPT + type(value).__name__


def _import_root(file: Path) -> Path:
    return next(folder for folder in file.parents if not (folder / "__init__.py").is_file())


class Recipe:
    """It reads the user's files as the sweep begins, since that is the code which runs."""

    def __init__(self, experiment: Experiment, configs: Sequence[Config]) -> None:
        self._experiment, self._files = experiment, dict[str, bytes]()
        self._inputs = {k: v for config in configs for k, v in config.resolved["inputs"].items()}
        self._code: dict[str, dict[str, str]] = {}
        self._roots: dict[str, str] = {}
        self._methods = [
            {"label": each.label, "variant_of": each.variant_of}
            | {role: self._kept(getattr(each, role), "controllers") for role in ROLES}
            for each in experiment.methods
        ]
        self._measures = [self._kept(each, "measures") for each in experiment.measures]
        self._kinds = {
            str(own[key]): self._kept(find(group, key, str(own[key]), experiment.base), group)
            for _, own in experiment.points()
            for key, group in KINDS.items()
            if ":" in str(own.get(key, ""))
        }

    def _kept(self, reference: Reference | None, group: str) -> dict[str, Any] | None:
        if reference is None:
            return None
        if registered(group).get(reference.name) == reference.target:
            return {"installed": reference.name}
        folder = reference.fingerprint[:8]
        if (plan := plan_content(reference)) is not None:
            self._files[f"{FOLDER}/{folder}/plan.add.xml"] = plan
            return {"plan": f"{folder}/plan.add.xml"}
        place, _, attribute = reference.target.rpartition(":")
        for name, checksum in reference.files:
            if is_users_file(name):
                path = Path(name)
                root = Path(place).parent if reference.source else _import_root(path)
                kept = f"{folder}/{path.relative_to(root).as_posix()}"
                self._files[f"{FOLDER}/{kept}"], self._roots[folder] = path.read_bytes(), str(root)
                self._code[kept] = {"path": name, "checksum": checksum}
        entry = {"name": reference.name, "folder": folder, "target": reference.target}
        if reference.pickled is not None:
            self._files[f"{FOLDER}/{folder}/object.pickle"] = reference.pickled
            return entry | {"pickle": f"{folder}/object.pickle"}
        if reference.source is not None:
            return entry | {"file": f"{folder}/{Path(place).name}", "target": attribute}
        return entry

    def _anchored(self, key: str, value: Any, known: Mapping[str, str]) -> Any:
        """A setting that names an input is given the name under which that is listed."""
        if isinstance(value, list | tuple):
            return [self._anchored(key, each, known) for each in value]
        if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
            return value
        base = self._experiment.base if key == "network.file" else Path()
        return known.get(os.path.realpath(base / os.path.expanduser(value)), value)

    def files(self, folder: Path, reads: Mapping[str, str]) -> dict[str, bytes]:
        """By name in the result folder. `reads` has the checksums of what the user's code read."""
        experiment = self._experiment
        reads = {os.path.abspath(name): each for name, each in reads.items()}
        inputs = self._inputs | reads
        known = {os.path.realpath(name): name for name in inputs}

        def anchored(settings: Mapping[str, Any]) -> dict[str, Any]:
            return {key: self._anchored(key, value, known) for key, value in settings.items()}

        header = experiment.header.model_dump(exclude={"methods", "measures"}, warnings=False)
        content = {
            "name": experiment.name,
            "preset": experiment.preset,
            "backend": experiment.backend,
            "header": header,
            "methods": self._methods,
            "optional": sorted(experiment.optional),
            "measures": self._measures,
            "kinds": self._kinds,
            "settings": anchored(experiment.settings),
            "axes": [
                [axis.kind, axis.key, [[k.cell, anchored(k.settings)] for k in axis.levels]]
                for axis in experiment.axes
            ],
            "baseline": experiment.baseline,
            "folder": str(folder.resolve()),
            "inputs": inputs,
            "reads": list(reads),
            "code": self._code,
            "roots": self._roots,
        }
        return {EXPERIMENT: json.dumps(content, indent=1, default=_plain).encode(), **self._files}
