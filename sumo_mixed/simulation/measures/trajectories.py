"""Keeps a row for each vehicle at each step, on disk, so that memory does not grow with a run."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.format import dtype_to_descr, write_array_header_1_0

from sumo_mixed.columns import TRAJECTORIES, with_categories
from sumo_mixed.simulation.measures.limiting import limited_by
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.vehicles.commands import NO_COMMANDS, uncommanded
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld
from sumo_mixed.traffic import Traffic

_KEPT = (
    "id", "position_m", "speed_m_s", "accel_m_s2", "gap_m", "lane", "junction", "movement",
    "stop_distance_m", "is_cav",
)  # fmt: skip
_NARROW = {"f": np.dtype(np.float32), "i": np.dtype(np.int32)}
_NEED_DOUBLES = ("time_s", "position_m")
_BUFFER_BYTES = 1 << 18


class Recorder(Measure):
    """Records the traffic, and what was asked of each vehicle for the coming step."""

    def __init__(
        self, world: TrackedWorld, folder: Path, meter: Meter | None, is_read: bool, is_stored: bool
    ) -> None:
        """A file for each column goes into `folder`.

        With a `meter` they are the run's own trajectories; without, only a network's measure
        wants them. They end as a table if they are read, and as a file if they are stored.
        """
        self._world, self._folder, self._meter = world, folder, meter
        self._is_read, self._is_stored = is_read, is_stored and meter is not None
        self._fuel_of = bare(world.sumo, "vehicle").getFuelConsumption
        self._rows = 0
        self._types: dict[str, np.dtype[np.generic]] = {}
        self._buffers: dict[str, bytearray] = defaultdict(bytearray)
        self._add_state(None)

    def observe(self, step: Step) -> None:
        self._add_commands(step.traffic, step.asked, step.applied)
        self._add_state(step)
        if len(self._buffers["time_s"]) > _BUFFER_BYTES:
            self._flush()

    def finish(self) -> None:
        self._add_commands(self._world.traffic(), NO_COMMANDS, NO_COMMANDS)

    def close(self, outcome: Outcome) -> None:
        self._flush()
        types = {name: self._types[name] for name in TRAJECTORIES.kinds if name in self._types}
        if self._is_read:
            columns = {name: np.fromfile(self._folder / name, kind) for name, kind in types.items()}
            outcome.recording.trajectories = with_categories(pd.DataFrame(columns, copy=False))
        if self._is_stored:
            outcome.recording.files[TRAJECTORIES.file] = self._packed(types)

    def _add(self, columns: Mapping[str, Any]) -> None:
        for name, column in columns.items():
            self._types[name] = column.dtype
            self._buffers[name] += column.data

    def _add_commands(self, traffic: Traffic, asked: Records, applied: Records) -> None:
        if not len(asked):
            asked = applied = uncommanded(len(traffic))
        accel = (asked["speed_m_s"] - traffic.speed_m_s) / traffic.step_s
        mode = asked["mode"] * ~np.isnan(applied["speed_m_s"])
        self._add({"requested_accel_m_s2": accel, "mode": mode})

    def _add_state(self, step: Step | None) -> None:
        traffic, tracks = self._world.traffic(), self._world.tracks
        count, is_on_road = len(traffic), traffic.lane >= 0
        # SUMO gives a parked vehicle a negative rate, for none.
        fuel_mg_s = np.fromiter(map(self._fuel_of, tracks.names), float, count)
        columns = {name: getattr(traffic, name) for name in _KEPT}
        columns["time_s"] = np.full(count, traffic.time_s)
        columns["fuel_mg_s"] = np.where(is_on_road, fuel_mg_s, 0.0)
        if self._meter is not None:
            columns["lane_position_m"] = np.where(is_on_road, tracks.rows["along_m"], np.nan)
            columns["leader"] = np.where(traffic.leader >= 0, traffic.id[traffic.leader], -1)
            # A saved state has vehicles before the first step, when nothing is measured yet.
            columns["time_lost_s"] = self._meter.loss_s[traffic.id] if step else np.zeros(count)
            columns["limited_by"] = (
                limited_by(tracks.rows, step) if step else np.zeros(count, np.int8)
            )
        self._add(columns)
        self._rows += count

    def _flush(self) -> None:
        for name, buffer in self._buffers.items():
            with (self._folder / name).open("ab") as file:
                file.write(buffer)
            buffer.clear()

    def _packed(self, types: Mapping[str, Any]) -> bytes:
        """All steps as an .npz file, in single precision where that is enough."""
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, kind in types.items():
                stored = kind if name in _NEED_DOUBLES or kind.itemsize == 1 else _NARROW[kind.kind]
                header = {"descr": dtype_to_descr(stored), "fortran_order": False}
                with (
                    archive.open(f"{name}.npy", "w", force_zip64=True) as member,
                    (self._folder / name).open("rb") as file,
                ):
                    write_array_header_1_0(member, header | {"shape": (self._rows,)})
                    while block := file.read(_BUFFER_BYTES):
                        member.write(np.frombuffer(block, kind).astype(stored).tobytes())
        return packed.getvalue()
