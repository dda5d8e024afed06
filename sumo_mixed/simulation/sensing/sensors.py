"""What controllers see under `[sensing]`: the CAVs that report, and the estimator's guesses.

This part holds both the truth and the estimate, so it also measures the estimate's error.
"""

from typing import Any

import numpy as np

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.errors import InputError
from sumo_mixed.simulation.measures.measure import Measure, Outcome
from sumo_mixed.simulation.sensing.detectors import Detectors
from sumo_mixed.simulation.sensing.estimator import Estimator
from sumo_mixed.simulation.sensing.guesses import GUESS, LENGTH_M, Reports
from sumo_mixed.simulation.sensing.wiring import read_wiring
from sumo_mixed.simulation.settings import SensingSettings
from sumo_mixed.simulation.world import TrackedWorld
from sumo_mixed.traffic import (
    ARRAYS,
    STANDING_M_S,
    UNKNOWN,
    VISIBLE,
    Timetable,
    Traffic,
    Viewer,
)

SILENCE_S = 300.0
"""A signal with no detectors returns to its program when no CAV has come for this long."""
_NO_LEADER = {"leader": -1, "gap_m": np.inf, "leader_is_cav": False}
_NO_GUESSES = np.zeros(0, GUESS)


class Sensors(Measure):
    """Ids in its views count up in the order first seen: the true ones would tell of the unseen."""

    def __init__(
        self, world: TrackedWorld, settings: SensingSettings, rng: np.random.Generator
    ) -> None:
        self._world, self._signals, self._settings = world, world.signals, settings
        self._lines = lines = world.stop_lines
        self._approaching = world.approaching
        self._wiring = wiring = read_wiring(world.sumo, world.lanes, lines, settings)
        if not len(wiring.lane):
            raise InputError(
                f"sensing.mode = '{settings.mode}' is what signals see, and this network has none"
            )
        self._detectors = Detectors(wiring, np.array(world.lanes.length_m), settings.miss_rate, rng)
        self._estimator = Estimator(wiring, lines.movement_of, world.step_s)
        self._shown_id, self._next_id = PerVehicle(-1.0), 0
        self.true_id = PerVehicle(-1.0)
        """By a view's id."""
        self._stood_s, self._last_line_m = PerVehicle(0.0), PerVehicle(np.inf)
        self._lane_before = PerVehicle(-1.0)
        self._guesses, self._rows = _NO_GUESSES, np.zeros(0, np.int64)
        self._heard_at_s = np.full(len(world.signals.junctions) + 1, -np.inf)
        self._sums = np.zeros(4)

    def take_in(self, truth: Traffic, radio: Traffic) -> None:
        """Take in a step. `radio` is the traffic as V2X delivers it to the roadside."""
        reports = radio.is_cav & radio.connected & self._settings.hears_cavs
        is_matched = reports if radio is truth else np.isin(truth.id, radio.id[reports])
        tracks, lines = self._world.tracks.rows, self._lines
        readings = self._detectors.read(tracks, self._approaching.by_id, is_matched, truth.time_s)
        self._rows = rows = reports.nonzero()[0]
        ids, line_m = radio.id[rows], radio.position_m[rows] - radio.past_stop_m[rows]
        through = rows[line_m > self._last_line_m[ids] + 1e-3]
        lanes_before = self._lane_before[radio.id[through]].astype(np.int64)
        crossed = lines.heading(radio.last_movement[through], lanes_before)
        self._last_line_m[ids], self._lane_before[ids] = line_m, radio.lane[rows]
        stands = radio.speed_m_s[rows] < STANDING_M_S
        self._stood_s[ids] = (self._stood_s[ids] + truth.step_s) * stands
        self._heard_at_s[radio.junction[rows]] = truth.time_s
        order = rows[radio.movement[rows] >= 0]
        ways = lines.heading(radio.movement[order], radio.lane[order])
        by_lane = np.lexsort((radio.stop_distance_m[order], lines.lane_of[ways]))
        order, ways = order[by_lane], ways[by_lane]
        said = (each[order] for each in (radio.stop_distance_m, radio.speed_m_s, radio.length_m))
        self._guesses = self._estimator.update(
            readings,
            Reports._make((ways, *said, self._stood_s[radio.id[order]])),
            crossed,
            self._signals.light[lines.movement_of],
            self._signals.must_yield[lines.movement_of],
            self._next_id,
        )
        self._next_id = max(self._next_id, int(self._guesses["id"].max(initial=-1)) + 1)
        self._score(truth, ways, radio.speed_m_s[order])

    def blind_junctions(self) -> set[int]:
        """Those that have nothing to go by."""
        if self._settings.has_detectors:
            return set()
        return set((self._heard_at_s[:-1] < self._world.now_s - SILENCE_S).nonzero()[0].tolist())

    def at_roadside(self, radio: Traffic) -> Traffic:
        """For a signal controller. A CAV reports on itself, and not on the vehicle ahead."""
        own = self._taken(radio, self._rows, Viewer.BY_RADIO) | _NO_LEADER
        own["leader_speed_m_s"] = own["speed_m_s"]
        return _joined(radio, radio.timetable, own, self._guessed(self._guesses))

    def for_drivers(self, view: Traffic, viewer: Viewer) -> tuple[Traffic, Ints]:
        """Also each CAV's leader, which its own sensors see. Returns the CAVs' rows in `view`."""
        cavs, leaders = view.cavs, view.leader[view.cavs]
        others = leaders[(leaders >= 0) & ~view.is_cav[leaders]]
        others = others[np.sort(np.unique(others, return_index=True)[1])]
        row_of = np.full(len(view) + 1, -1)
        row_of[np.concatenate([cavs, others])] = np.arange(len(cavs) + len(others))
        own, ahead = self._taken(view, cavs, viewer), self._taken(view, others, Viewer.FROM_BEHIND)
        own["leader"] = row_of[leaders]
        follower = np.zeros(len(view) + 1, np.int64)
        follower[leaders] = cavs
        follower = follower[others]
        ahead["leader_speed_m_s"] = ahead["speed_m_s"]
        ahead["speed_limit_m_s"] = view.speed_limit_m_s[follower]
        ahead["position_m"] = view.position_m[follower] + view.gap_m[follower] + ahead["length_m"]
        # Detectors alone count the CAVs among their guesses, and tell no driver of them.
        guessed = self._guessed(self._guesses if self._settings.hears_cavs else _NO_GUESSES)
        table, by_movement = view.timetable, self._signals.timetable
        if table is not by_movement:  # V2X gives each vehicle a row of its own
            rows = own["timetable_row"]
            parts = zip(vars(table.take(rows)).values(), vars(by_movement).values(), strict=True)
            table = Timetable(*map(np.concatenate, parts))
            own["timetable_row"] = np.arange(len(rows))
            guessed["timetable_row"] = guessed["movement"] + len(rows)
        return _joined(view, table, own, ahead, guessed), cavs

    def _taken(self, traffic: Traffic, rows: Ints, viewer: Viewer) -> dict[str, Any]:
        taken = UNKNOWN | {name: getattr(traffic, name)[rows] for name in VISIBLE[viewer]}
        ids = taken["id"]
        if len(new := ids[self._shown_id[ids] < 0]):
            shown = self._next_id + np.arange(len(new))
            self._shown_id[new], self.true_id[shown] = shown, new
            self._next_id += len(new)
        return taken | {"id": self._shown_id[ids]}

    def _guessed(self, guesses: Any) -> dict[str, Any]:
        signals, way = self._signals, guesses["way"]
        movement = self._lines.movement_of[way]
        return UNKNOWN | {
            "length_m": LENGTH_M,
            **{name: guesses[name] for name in ("id", "speed_m_s", "accel_m_s2", "waiting_s")},
            "lane": self._lines.lane_of[way],
            "stop_lane": signals.stop_lane[movement],
            **dict.fromkeys(("movement", "timetable_row"), movement),
            "leader_speed_m_s": guesses["speed_m_s"],
            "speed_limit_m_s": self._wiring.limit_m_s[self._wiring.queue_of[way]],
            "position_m": -guesses["distance_m"],
            "stop_distance_m": np.maximum(guesses["distance_m"], 0.0),
            "junction": signals.junction_of[movement],
            "light": signals.light[movement],
            "must_yield": signals.must_yield[movement],
            "connected": True,
        }

    def _standing(self, ways: Ints, speeds: Floats) -> Ints:
        queues = self._wiring.queue_of[ways[speeds < STANDING_M_S]]
        return np.bincount(queues + 1, minlength=len(self._wiring.lane) + 1)[1:]

    def _score(self, truth: Traffic, reported_ways: Ints, reported_m_s: Floats) -> None:
        if truth.time_s < self._world.counts_from_s:
            return
        real = self._standing(self._approaching.ways_ahead(), truth.speed_m_s)
        error = self._standing(self._guesses["way"], self._guesses["speed_m_s"]) - real
        error += self._standing(reported_ways, reported_m_s)
        self._sums += len(real), real.sum(), np.abs(error).sum(), error.sum()

    def close(self, outcome: Outcome) -> None:
        """The vehicles that stand before a stop line, as means over its lanes and the steps."""
        means = (self._sums[1:] / max(self._sums[0], 1)).tolist()
        outcome.metrics |= dict(
            zip(("queue_veh", "queue_error_veh", "queue_bias_veh"), means, strict=True)
        )


def _joined(like: Traffic, timetable: Timetable, *parts: dict[str, Any]) -> Traffic:
    """The parts' rows, one after another. A single value stands for all rows of its part."""
    ends = np.cumsum([len(part["id"]) for part in parts]).tolist()
    places = list(map(slice, [0, *ends], ends))
    arrays = {}
    for name in ARRAYS:
        arrays[name] = array = np.empty(ends[-1], getattr(like, name).dtype)
        for place, part in zip(places, parts, strict=True):
            array[place] = part[name]
        array.setflags(write=False)
    traffic = object.__new__(Traffic)
    vars(traffic).update(arrays, time_s=like.time_s, step_s=like.step_s, timetable=timetable)
    return traffic
