"""A result folder on disk. Every write is atomic, and no finished run is ever removed."""

import contextlib
import gzip
import io
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from sumo_mixed.errors import InputError
from sumo_mixed.study.formats import FORMAT, current_manifest
from sumo_mixed.study.run import Run, versions
from sumo_mixed.study.tables import to_csv

MANIFEST = "manifest.json"
PEOPLE, APPROACHES, HEADROOM = "people.csv.gz", "approaches.csv", "headroom.csv"
LINKS, WALKERS, GEOMETRY = "links.csv.gz", "walkers.npz", "geometry.json.gz"
REPORT_FILES = (
    "runs.csv", "summary.csv", "claims.csv", HEADROOM, APPROACHES, "report.html", "figures",
)  # fmt: skip
_RECORD, _TRAJECTORIES = "run.json", "trajectories.npz"


def _packed(table: pd.DataFrame) -> bytes:
    return gzip.compress(to_csv(table), 1, mtime=0)


def _packed_arrays(table: pd.DataFrame) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, **table.round(2).assign(time_s=table["time_s"]))
    return file.getvalue()


def run_to_files(run: Run) -> dict[str, bytes]:
    """Execute a run, and return the files of its folder. This is what a worker does."""
    outcome = run.execute(packs=True)
    recording = outcome.recording
    if clash := outcome.metrics.keys() & {*run.identity, "status", "run", "error"}:
        raise ValueError(f"the column '{min(clash)}' is taken; give the controller's another name")
    metrics = {k: v if isinstance(v, int) else float(v) for k, v in outcome.metrics.items()}
    record = {**run.identity, "settings": run.config.resolved, "versions": versions()}
    record |= {"metrics": metrics, "warnings": outcome.warnings}
    files = {
        _RECORD: json.dumps(record, indent=1).encode(),
        "trips.csv.gz": _packed(recording.trips),
        "signals.csv.gz": _packed(recording.signals),
        "junctions.csv": to_csv(recording.junctions),
    }
    if recording.approaches is not None:
        files[APPROACHES] = to_csv(recording.approaches)
    if recording.people is not None and len(recording.people):
        files[PEOPLE] = _packed(recording.people)
    if recording.links is not None:
        files[LINKS] = _packed(recording.links)
    if recording.geometry is not None:
        files[GEOMETRY] = gzip.compress(json.dumps(recording.geometry).encode(), 1, mtime=0)
    if recording.walkers is not None and len(recording.walkers):
        files[WALKERS] = _packed_arrays(recording.walkers)
    if outcome.packed_trajectories is not None:
        files[_TRAJECTORIES] = outcome.packed_trajectories
    return files


def _write_through(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """After any interruption the file is either the old one or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        _write_through(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_manifest(folder: Path) -> dict[str, Any]:
    """A result folder's manifest, in the current format."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        found = manifest["format"]
        manifest["sweep_id"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} has no readable {MANIFEST} of sumo-mixed; give a finished result folder"
        ) from None
    if found > FORMAT:
        raise InputError(
            f"{folder} has format {found}, newer than this release; upgrade sumo-mixed"
        )
    return current_manifest(manifest)


class Stored(NamedTuple):
    """What a finished run gave."""

    metrics: dict[str, float]
    warnings: list[str]


class Store:
    """Finished runs by key, and the tables of the latest sweep."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._runs = folder / "runs"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder against other commands. The lock ends with the process."""
        folder = self.folder
        if (folder / MANIFEST).exists():
            read_manifest(folder)
        elif not (folder / ".lock").exists():
            for name in (*REPORT_FILES, "runs"):
                if (folder / name).exists():
                    raise InputError(
                        f"{folder} has a {name} that is not ours; choose another --out"
                    )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held = FileLock(folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another command is writing to {folder}; wait for it, or choose another --out"
            ) from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(
                f"cannot write to {folder}: {error.strerror}; choose another --out"
            ) from None
        with held:
            self._runs.mkdir(exist_ok=True)
            for abandoned in self._runs.glob(".partial-*"):
                shutil.rmtree(abandoned)
            yield

    def read(self, run: Run) -> Stored | None:
        """None if the run is not there whole."""
        try:
            record = json.loads((self._runs / run.key / _RECORD).read_bytes())
            return Stored(dict(record["metrics"]), record.get("warnings", []))
        except (OSError, ValueError, KeyError):
            return None

    def has(self, run: Run) -> bool:
        """Whether the run is stored, with its trajectories if it needs them."""
        lacks = run.trajectories and not (self._runs / run.key / _TRAJECTORIES).exists()
        return not lacks and self.read(run) is not None

    def save(self, run: Run, files: Mapping[str, bytes], log: str) -> None:
        """Store a finished run. One that is there already only gains the files that it lacks."""
        folder = self._runs / run.key
        files = {**files, "log.txt": log.encode()} if log.strip() else files
        if folder.exists():
            is_whole = self.read(run) is not None
            for name in sorted(files, key=_RECORD.__eq__):
                if not (is_whole and (folder / name).exists()):
                    write_atomically(folder / name, files[name])
        else:
            with tempfile.TemporaryDirectory(prefix=".partial-", dir=self._runs) as scratch:
                (partial := Path(scratch) / "run").mkdir()
                for name, content in files.items():
                    _write_through(partial / name, content)
                partial.rename(folder)
        (self.folder / "failed" / f"{run.key}.log").unlink(missing_ok=True)

    def save_failure(self, run: Run, error: str, log: str) -> None:
        """Keep a failed run's log. The run itself is tried again by the next command."""
        text = f"{json.dumps(run.identity)}\n{error}\n\n{log}"
        write_atomically(self.folder / "failed" / f"{run.key}.log", text.encode())

    def publish(self, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
        """Write a sweep's manifest and tables. Those of a different sweep move to previous/."""
        if (self.folder / MANIFEST).exists():
            old = read_manifest(self.folder)
            if old["sweep_id"] != manifest["sweep_id"]:
                archive = self.folder / "previous" / old["sweep_id"]
                archive.mkdir(parents=True, exist_ok=True)
                for name in dict.fromkeys((*REPORT_FILES, *old["files"], MANIFEST)):
                    if (self.folder / name).exists():
                        shutil.rmtree(archive / name, ignore_errors=True)
                        (archive / name).parent.mkdir(parents=True, exist_ok=True)
                        (self.folder / name).replace(archive / name)
        whole = {"format": FORMAT, **manifest, "files": list(files)}
        write_atomically(self.folder / MANIFEST, json.dumps(whole, indent=1, default=str).encode())
        for name, content in files.items():
            write_atomically(self.folder / name, content)
