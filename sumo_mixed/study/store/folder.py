"""A result folder on disk. Every write is atomic, and no finished run is ever removed."""

import contextlib
import itertools
import json
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from sumo_mixed.columns import (
    APPROACHES,
    GEOMETRY_FILE,
    LOG_FILE,
    MOVEMENTS,
    RECORD_FILE,
    RUNS,
    TRAJECTORIES,
)
from sumo_mixed.errors import InputError
from sumo_mixed.study.reads import Agreement
from sumo_mixed.study.run import Run
from sumo_mixed.study.store.formats import FORMAT, current_manifest
from sumo_mixed.study.store.own_files import OwnFiles, write_atomically, write_through

MANIFEST = "manifest.json"
HEADROOM = "headroom.csv"
REPORT_FILES = (RUNS.file, "summary.csv", "claims.csv", HEADROOM, APPROACHES.file, "report.html")
WORKBOOK = "movements.xlsx"
FILM_SUFFIXES = (".gif", ".mp4")


def read_manifest(folder: Path) -> dict[str, Any]:
    """A result folder's manifest, in the current format."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        found = int(manifest["format"])
        manifest["sweep_id"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{folder} has no readable {MANIFEST} of sumo-mixed; give a finished result folder"
        ) from None
    if found > FORMAT:
        raise InputError(
            f"{folder} has format {found}, newer than this release; upgrade sumo-mixed"
        )
    return current_manifest(manifest)


def own_files(folder: Path) -> OwnFiles:
    """The writer of all but the folder's runs. Earlier releases kept no list of their files."""
    if not (folder / MANIFEST).exists():
        return OwnFiles(folder)
    figures = (path.relative_to(folder).as_posix() for path in folder.glob("figures/*.p[dn][fg]"))
    return OwnFiles(folder, [MANIFEST, *read_manifest(folder)["files"], *REPORT_FILES, *figures])


class Stored(NamedTuple):
    """What a finished run gave."""

    metrics: dict[str, float]
    warnings: list[str]
    reads: dict[str, str]
    """The checksums of what a user's code read."""
    measured: list[str]
    """Those of its columns that the experiment's `measures` gave."""


class Store:
    """Finished runs by name, and the tables of the latest sweep.

    A run's name is its key. Where a user's code has read other data, it is KEY-2, KEY-3 and so on.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.agreement = Agreement()
        self._runs = folder / "runs"
        self._names: dict[str, str] = {}

    def check_free(self, names: Iterable[str], inputs: Collection[Path]) -> None:
        """Raise an `InputError` if a sweep that also writes `names` would replace a user's file."""
        own = own_files(self.folder)
        is_new = not any((self.folder / name).exists() for name in (MANIFEST, ".lock"))
        own.check_free(["runs.csv", *names], inputs)
        own.check_free(
            [*REPORT_FILES, MOVEMENTS.file, WORKBOOK, "figures", "runs"] if is_new else ()
        )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder against other commands. The lock ends with the process."""
        folder = self.folder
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

    def _stored(self, name: str) -> Stored | None:
        try:
            record = json.loads((self._runs / name / RECORD_FILE).read_bytes())
            metrics, reads = dict(record["metrics"]), record.get("reads", {})
            return Stored(metrics, record.get("warnings", []), reads, record.get("measured", []))
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def _versions(self, key: str) -> Iterator[tuple[str, Stored | None]]:
        """Each stored run with this key, and last the name that is free."""
        for number in itertools.count(1):
            name = key if number == 1 else f"{key}-{number}"
            stored = self._stored(name)
            yield name, stored
            if stored is None:
                return

    def _find(self, run: Run) -> tuple[str, Stored | None]:
        key = run.key
        if key in self._names:
            return self._names[key], self._stored(self._names[key])
        for name, stored in self._versions(key):
            if stored and self.agreement.is_current(stored.reads):
                self._names[key] = name
                return name, stored
        return key, None

    def name(self, run: Run) -> str:
        """The run's folder in runs/, or its key if it is not stored."""
        return self._names.get(run.key) or self._find(run)[0]

    def read(self, run: Run) -> Stored | None:
        """None if the run is not there whole, or if its code would now read something else."""
        return self._find(run)[1]

    def has(self, run: Run) -> bool:
        """Whether the run is stored, with its trajectories and shapes if it needs them."""
        name, stored = self._find(run)
        needed = [TRAJECTORIES.file] * run.trajectories + [GEOMETRY_FILE] * run.geometry
        return stored is not None and all((self._runs / name / file).exists() for file in needed)

    def save(
        self, run: Run, files: Mapping[str, bytes], log: str, reads: Mapping[str, str] = {}
    ) -> None:
        """Store a finished run. One that is there already only gains the files that it lacks."""
        files = {**files, **({LOG_FILE: log.encode()} if log.strip() else {})}
        if reads:
            record = json.loads(files[RECORD_FILE]) | {"reads": reads}
            files[RECORD_FILE] = json.dumps(record, indent=1).encode()
        versions = self._versions(run.key)
        own, stored = next(each for each in versions if not each[1] or each[1].reads == reads)
        folder = self._runs / own
        if folder.exists():
            for name in sorted(files, key=RECORD_FILE.__eq__):
                if not (stored and (folder / name).exists()):
                    write_atomically(folder / name, files[name])
        else:
            with tempfile.TemporaryDirectory(prefix=".partial-", dir=self._runs) as scratch:
                (partial := Path(scratch) / "run").mkdir()
                for name, content in files.items():
                    write_through(partial / name, content)
                partial.rename(folder)
        self._names[run.key] = own
        (self.folder / "failed" / f"{run.key}.log").unlink(missing_ok=True)

    def save_failure(self, run: Run, error: str, log: str) -> None:
        """Keep a failed run's log. The run itself is tried again by the next command."""
        text = f"{json.dumps(run.identity)}\n{error}\n\n{log}"
        write_atomically(self.folder / "failed" / f"{run.key}.log", text.encode())

    def scores(self, key: str) -> Iterator[Any]:
        """The batches of scores that a search has added under `key`, and that still hold."""
        path = self.folder / "search" / f"{key}.jsonl"
        for line in path.read_bytes().splitlines() if path.exists() else ():
            # An interruption can cut a line.
            with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
                batch = json.loads(line)
                if isinstance(batch, list):
                    yield batch
                elif self.agreement.is_current(batch["reads"]):
                    yield batch["scores"]

    def add_scores(self, key: str, scores: list[Any], reads: Mapping[str, str]) -> None:
        """Lines are only ever added."""
        (self.folder / "search").mkdir(exist_ok=True)
        with (self.folder / "search" / f"{key}.jsonl").open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps({"scores": scores, "reads": reads} if reads else scores))

    def publish(
        self, manifest: Mapping[str, Any], files: Mapping[str, bytes], inputs: Collection[Path] = ()
    ) -> None:
        """Write a sweep's manifest and tables.

        Those of a different sweep move to previous/, apart from any that this one reads.
        """
        own = own_files(self.folder)
        if (self.folder / MANIFEST).exists():
            old = read_manifest(self.folder)["sweep_id"]
            if old != manifest["sweep_id"]:
                names = [name for name in own.names if not name.lower().endswith(FILM_SUFFIXES)]
                archive = self.folder / "previous" / old
                own.move(
                    sorted(names, key=MANIFEST.__eq__), archive, {*inputs, *self.agreement.paths}
                )
        whole = {"format": FORMAT, **manifest, "files": list(files)}
        own.write({MANIFEST: json.dumps(whole, indent=1, default=str).encode(), **files})
