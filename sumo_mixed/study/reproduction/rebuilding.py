"""Makes an experiment again from a folder's recipe."""

import json
import shutil
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import Reference, find, registered, wrap
from sumo_mixed.settings import validate
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.experiment.axes import Axis, Level
from sumo_mixed.study.experiment.header import Header
from sumo_mixed.study.method import ROLES, Method
from sumo_mixed.study.plans import read_plan
from sumo_mixed.study.reads import checksum
from sumo_mixed.study.reproduction.inputs import as_written
from sumo_mixed.study.reproduction.recipe import EXPERIMENT, FOLDER, KINDS, is_unkept

SUFFIX = "-reproduced"
STAGED = "code"


def _inside(folder: Path, name: str) -> Path:
    path = folder / PurePosixPath(name)
    if not path.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"the recipe names {name}, which is outside its folder")
    return path


class KeptRecipe:
    """Nothing of the folder's is run before `experiment` is called."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / FOLDER
        if not (folder / EXPERIMENT).is_file():
            raise InputError(
                f"{folder} has no {EXPERIMENT}, which folders have from version 0.3 on; run the "
                "command that made it again"
            )
        self.content: dict[str, Any] = json.loads((folder / EXPERIMENT).read_bytes())

    @property
    def _entries(self) -> list[dict[str, Any]]:
        own = self.content
        roles = (method.get(role) for method in own["methods"] for role in ROLES)
        return [each for each in (*roles, *own["measures"], *own["kinds"].values()) if each]

    @property
    def python(self) -> list[str]:
        """The files that a rerun would execute, and the modules that it would import by name."""
        names = [*self.content["code"]]
        modules = []
        for entry in self._entries:
            names += [entry[key] for key in ("file", "pickle") if key in entry]
            if not entry.keys() & {"installed", "plan", "file", "pickle"}:
                modules.append(f"the class {entry['target']}, imported by name")
        return list(dict.fromkeys([*(str(_inside(self._folder, k)) for k in names), *modules]))

    def changed_code(self) -> list[str]:
        """The kept files that are not those which ran. Raises an `InputError` for a missing one."""
        kept = [e[key] for e in self._entries for key in ("plan", "pickle") if key in e]
        for name in (*self.content["code"], *kept):
            if not (path := _inside(self._folder, name)).is_file():
                raise InputError(f"{path} is missing; copy the whole result folder")
        paths = {self._folder / name: own["checksum"] for name, own in self.content["code"].items()}
        return [str(path) for path, expected in paths.items() if checksum(path) != expected]

    def _stage(self, staged: Path, inputs: Mapping[str, Path]) -> None:
        """Code may open a file beside itself, so the two are put together again."""
        copies = {name: _inside(self._folder, name) for name in self.content["code"]}
        for folder, root in self.content["roots"].items():
            for name, path in inputs.items():
                is_beside = as_written(name).is_relative_to(as_written(root))
                if is_beside and name in self.content["reads"] and path.is_file():
                    copies[f"{folder}/{as_written(name).relative_to(root).as_posix()}"] = path
        for name, path in copies.items():
            (copy := _inside(staged, name)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)

    def _reference(self, entry: Mapping[str, Any], group: str, staged: Path) -> Reference:
        what = group.removesuffix("s")
        if "installed" in entry:
            if entry["installed"] not in registered(group):
                raise InputError(f"the {what} {entry['installed']} is not installed; install it")
            return find(group, what, entry["installed"])
        if "plan" in entry:
            return read_plan(_inside(self._folder, entry["plan"]))
        if "file" in entry:
            return find(group, what, f"{_inside(staged, entry['file'])}:{entry['target']}")
        sys.path.insert(0, str(_inside(staged, entry["folder"])))
        if "pickle" not in entry:
            return find(group, what, entry["target"])
        pickled = _inside(self._folder, entry["pickle"]).read_bytes()
        try:
            thing = Reference(entry["name"], entry["target"], "", pickled=pickled).load()
        except Exception as error:
            raise InputError(
                f"{entry['target']} was a Python object, and does not load here ({error!r}); use "
                "the Python and the libraries that made the folder"
            ) from error
        return replace(wrap(thing), name=entry["name"], target=entry["target"])

    def experiment(self, out: Path, inputs: Mapping[str, Path]) -> Experiment:
        """`inputs` says where each of the recipe's inputs is now."""
        own, staged = self.content, out.resolve() / STAGED
        self._stage(staged, inputs)

        def restored(entry: Mapping[str, Any] | None, group: str = "controllers") -> Any:
            return entry and self._reference(entry, group, staged)

        def moved(key: str, value: Any) -> Any:
            if isinstance(value, list):
                return [moved(key, each) for each in value]
            if is_unkept(value):
                raise InputError(f"{key} was {value}; run your own script again")
            if key in KINDS and ":" in str(value):
                return restored(own["kinds"][value], KINDS[key]).target
            return str(inputs.get(value, value)) if isinstance(value, str) else value

        def settings(table: Mapping[str, Any]) -> dict[str, Any]:
            return {key: moved(key, value) for key, value in table.items()}

        def method(entry: Mapping[str, Any]) -> Method:
            parts = [entry.get(role) for role in ROLES]
            found = [restored(part) for part in parts]
            driver, signal, limits = (found[parts.index(part)] for part in parts)  # one, if alike
            return Method(entry["label"], driver, signal, entry["variant_of"], limits)

        header = own["header"] | {"methods": [each["label"] for each in own["methods"]]}
        header |= {"published": None, "report": own["header"]["report"] | {"analysis": None}}
        return Experiment(
            own["name"] + SUFFIX,
            own["preset"],
            Path.cwd(),
            validate(Header, header),
            tuple(map(method, own["methods"])),
            tuple(restored(each, "measures") for each in own["measures"]),
            settings(own["settings"]),
            tuple(
                Axis(kind, key, tuple(Level(cell, settings(table)) for cell, table in levels))
                for kind, key, levels in own["axes"]
            ),
            own["baseline"],
            plot={},
            overrides={},
            backend=own["backend"],
            optional=frozenset(own["optional"]),
        )
