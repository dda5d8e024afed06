"""Runs a result folder's experiment again, and says what agrees."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sumo_mixed.errors import InputError
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.reads import checksum
from sumo_mixed.study.reproduction import inputs
from sumo_mixed.study.reproduction.agreement import agreement
from sumo_mixed.study.reproduction.rebuilding import SUFFIX, KeptRecipe
from sumo_mixed.study.reproduction.recipe import EXPERIMENT
from sumo_mixed.study.running.sweep import sweep
from sumo_mixed.study.store.folder import MANIFEST, read_manifest


@dataclass(frozen=True)
class Rerun:
    """How it came out."""

    result: ResultTables
    figures: pd.DataFrame
    """See `agreement`."""
    changed: list[str]
    """The inputs that are not those of the first run."""
    versions: list[str]
    """Each that differs, in words."""


def _check_free(out: Path, folder: Path) -> None:
    """Stored runs would be reused, and a run always agrees with itself."""
    is_sweep = (out / MANIFEST).exists() and not read_manifest(out)["name"].endswith(SUFFIX)
    if is_sweep or out.resolve() == folder.resolve():
        raise InputError(f"{out} already has a sweep's runs; choose another --out")


def _versions(before: ResultTables, after: ResultTables) -> list[str]:
    old, new = before.manifest["versions"], after.manifest["versions"]
    names = {"code": "the hash of sumo-mixed's code"}
    return [
        f"{names.get(k, k)} was {v}, and is {new.get(k)}" for k, v in old.items() if new.get(k) != v
    ]


def rerun(
    folder: Path,
    out: Path | None,
    given_inputs: Path | None,
    may_run_code: bool,
    jobs: int | None,
    say: Callable[[str], None],
) -> Rerun:
    """`say` is told of the code and of any changed input before anything runs."""
    before, folder = ResultTables(folder), folder.resolve()
    out = out or folder.with_name(folder.name + SUFFIX)
    _check_free(out, folder)
    if given_inputs is not None and not given_inputs.is_dir():
        raise InputError(f"--inputs {given_inputs}: there is no such folder")
    try:
        recipe = KeptRecipe(folder)
        hashes, python = recipe.content["inputs"], recipe.python
        if python:
            say("\n  ".join(["This experiment runs Python code:", *python]))
        if python and not may_run_code:
            raise InputError("read that code, and add --run-code if you trust it")
        found = inputs.locate(hashes, recipe.content["folder"], folder, given_inputs)
        changed = [*inputs.changed(hashes, found), *recipe.changed_code()]
        for name in changed:
            say(f"Changed since the first run: {name}")
        experiment = recipe.experiment(out, found)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{folder / EXPERIMENT} is damaged ({error!r}); copy it again") from None
    sweep(experiment, out, jobs, show_progress=True)
    after = ResultTables(out)
    # A scenario or a controller may have read another file than the one that was found for it.
    used = json.loads((out / EXPERIMENT).read_bytes())["inputs"]
    known = {*hashes.values(), *map(checksum, changed)}
    changed += [name for name, each in used.items() if each not in known]
    return Rerun(after, agreement(before, after), changed, _versions(before, after))
