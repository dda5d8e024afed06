"""The files of one run's folder."""

import gzip
import io
import json

import numpy as np
import pandas as pd

from sumo_mixed.columns import (
    APPROACHES,
    BOOKKEEPING,
    GEOMETRY_FILE,
    JUNCTIONS,
    LINKS,
    MOVEMENTS,
    PEOPLE,
    RECORD_FILE,
    SIGNALS,
    TRIPS,
    WALKERS,
)
from sumo_mixed.simulation.measures.measure import check_free
from sumo_mixed.study.reads import changed
from sumo_mixed.study.run import Run
from sumo_mixed.study.store.tables import to_csv
from sumo_mixed.study.versions import imported_code, versions


def _content(name: str, table: pd.DataFrame) -> bytes:
    if name.endswith(".npz"):
        file = io.BytesIO()
        np.savez_compressed(file, **table.round(2).assign(time_s=table["time_s"]))
        return file.getvalue()
    return gzip.compress(to_csv(table), 1, mtime=0) if name.endswith(".gz") else to_csv(table)


def run_to_files(run: Run) -> dict[str, bytes]:
    """Execute a run, and return the files of its folder. This is what a worker does."""
    outcome = run.execute(is_stored=True)
    recording = outcome.recording
    if imported_code() != {run.config.code}:
        raise RuntimeError(changed("the toolkit's code"))
    check_free(outcome.metrics, [*run.identity, *BOOKKEEPING, "seeds", "failed"])
    metrics = {k: v if isinstance(v, int) else float(v) for k, v in outcome.metrics.items()}
    record = {**run.identity, "settings": run.config.resolved, "versions": versions()}
    record |= {"metrics": metrics, "measured": outcome.measured, "warnings": outcome.warnings}
    files = {RECORD_FILE: json.dumps(record, indent=1).encode(), **recording.files}
    for declared, table in (
        (TRIPS, recording.trips),
        (SIGNALS, recording.signals),
        (JUNCTIONS, recording.junctions),
        (APPROACHES, recording.approaches),
        (MOVEMENTS, recording.movements),
        (LINKS, recording.links),
        (PEOPLE, recording.people),
        (WALKERS, recording.walkers),
    ):
        if table is not None and len(table if declared in (PEOPLE, WALKERS) else table.columns):
            files[declared.file] = _content(declared.file, table)
    if recording.geometry is not None:
        files[GEOMETRY_FILE] = gzip.compress(json.dumps(recording.geometry).encode(), 1, mtime=0)
    return files
