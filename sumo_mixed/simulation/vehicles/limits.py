"""Each vehicle's own speed limit: it follows speed signs, and ignores advice and posted limits."""

from collections import defaultdict

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.lanes import Lanes, road_of
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.register import Register
from sumo_mixed.simulation.vehicles.tracks import Tracks

_FOLLOWED_M = 200.0


class Limits:
    """Keeps `limit_m_s` in the tracks."""

    def __init__(self, sumo: Sumo, lanes: Lanes, tracks: Tracks, register: Register) -> None:
        self._ids_of = register.ids_of
        self._sumo, self._tracks, self._step_s = sumo, tracks, sumo.simulation.getDeltaT()
        self._vehicle = bare(sumo, "vehicle")
        signs, calibrators = sumo.variablespeedsign, sumo.calibrator
        signed = {lane for sign in signs.getIDList() for lane in signs.getLanes(sign)}
        calibrated = {calibrators.getEdgeID(name) for name in calibrators.getIDList()}
        self._variable = [
            name for name in lanes.names if name in signed or road_of(name) in calibrated
        ]
        self.variable_lanes = np.array([lanes.index[name] for name in self._variable], dtype=int)
        self._posted_m_s: list[float] = []
        self._advised: dict[str, tuple[float, float, float]] = {}
        """Each equipped vehicle's own speed factor, and its latest factor and time loss."""
        self._signed: set[str] = set()
        """Those of them that have no device, and are there for a controller's speed limit."""
        self._missed_s: dict[str, float] = {}
        """The time loss that SUMO missed in their latest step."""
        self._held: set[str] = set()
        """Those of them that no advice may take past the posted limit."""
        self._given_up: dict[str, float] = {}
        """The speed factor above 1 that a vehicle had before it was held to the posted limit."""
        self._free_m_s: dict[str, tuple[float, float]] = {}
        """For those on the road: their latest limit, and the one that they would have had."""
        self._latest_loss_s: dict[int, float] = {}
        self.hidden_loss_s: dict[int, float] = defaultdict(float)
        """By id: the time loss that SUMO missed, as it measures against a lowered speed."""

    def meet(self, name: str) -> None:
        """Note the wishes of a vehicle that has appeared, before any device changes them."""
        vehicle = self._vehicle
        if name not in self._advised and vehicle.getParameter(name, "has.glosa.device") == "true":
            factor = vehicle.getSpeedFactor(name)
            self._advised[name] = factor, factor, vehicle.getTimeLoss(name)

    def of(self, name: str) -> float:
        """The speed that this vehicle would hold on its lane, alone and unadvised."""
        if name not in self._advised:
            return float(self._vehicle.getAllowedSpeed(name))
        return self._at_factor(name, self._advised[name][0])

    def lower(self, name: str, share: float) -> None:
        """Have this vehicle aim for a share of its own speed. What that costs counts as delay."""
        if name not in self._advised:
            factor = self._vehicle.getSpeedFactor(name)
            self._advised[name] = factor, factor, self._vehicle.getTimeLoss(name)
            self._signed.add(name)
        self._vehicle.setSpeedFactor(name, self._advised[name][0] * share)

    def _at_factor(self, name: str, factor: float) -> float:
        vehicle = self._vehicle
        present = vehicle.getSpeedFactor(name)
        vehicle.setSpeedFactor(name, factor)
        limit_m_s: float = vehicle.getAllowedSpeed(name)
        vehicle.setSpeedFactor(name, present)
        return limit_m_s

    def free_speeds_m_s(self) -> Floats:
        """By row: the speed against which delay is measured, which no fleet lowers."""
        speeds: Floats = self._tracks.rows["limit_m_s"].copy()
        for name, (_, free_m_s) in self._free_m_s.items():
            if (row := self._tracks.row_of(name)) >= 0:
                speeds[row] = max(speeds[row], free_m_s)
        return speeds

    def slow_to_posted(self, name: str) -> None:
        """Lower the speed factor to 1. The vehicle need not have entered."""
        if (factor := self._vehicle.getSpeedFactor(name)) > 1:
            self._given_up.setdefault(name, self._advised.get(name, (factor,))[0])
            self._vehicle.setSpeedFactor(name, 1.0)

    def hold_to_posted(self, row: int) -> None:
        """From here on, this vehicle goes no faster than the posted limit."""
        vehicle, name, cells = self._vehicle, self._tracks.names[row], self._tracks.cells
        self.slow_to_posted(name)
        if name in self._given_up:
            self._free_m_s[name] = 0.0, 0.0
        if name in self._advised:
            own, *latest = self._advised[name]
            self._advised[name] = min(own, 1.0), latest[0], latest[1]
            self._held.add(name)
        if cells.lane[row] < 0:
            return
        limit_m_s = cells.limit_m_s[row] = self.of(name)
        # One that entered faster is taken to have entered at the limit, unless another counts on
        # its speed: then it brakes.
        if cells.speed_m_s[row] > limit_m_s and not vehicle.getFollower(name, _FOLLOWED_M)[0]:
            vehicle.setPreviousSpeed(name, limit_m_s, 0.0)
            cells.speed_m_s[row] = limit_m_s

    def update(self) -> None:
        """Catch up with the latest step."""
        if self._variable:
            self._follow_signs()
        if self._advised:
            self._follow_advice()
        if self._free_m_s:
            self._follow_held()

    def _follow_held(self) -> None:
        tracks, cells = self._tracks, self._tracks.cells
        for name in self._sumo.simulation.getArrivedIDList():
            self._given_up.pop(name, None)
            if self._free_m_s.pop(name, None):  # its last step is taken to be like the one before
                number = self._ids_of[name][-1]
                self.hidden_loss_s[number] += self._latest_loss_s.pop(number, 0.0)
        for name, (earlier_m_s, free_m_s) in self._free_m_s.items():
            if (row := tracks.row_of(name)) < 0 or cells.lane[row] < 0 or cells.is_dwelling[row]:
                continue
            if (limit_m_s := cells.limit_m_s[row]) != earlier_m_s:
                free_m_s = self._at_factor(name, self._given_up[name])
                self._free_m_s[name] = limit_m_s, free_m_s
            if limit_m_s:
                driven_m = cells.speed_m_s[row] * self._step_s
                loss_s = driven_m / limit_m_s - driven_m / free_m_s
                self.hidden_loss_s[cells.id[row]] += loss_s
                self._latest_loss_s[cells.id[row]] = loss_s

    def _follow_signs(self) -> None:
        posted_m_s, tracks = list(map(self._sumo.lane.getMaxSpeed, self._variable)), self._tracks
        if posted_m_s != self._posted_m_s:
            self._posted_m_s = posted_m_s
            for row in np.isin(tracks.rows["lane"], self.variable_lanes).nonzero()[0]:
                tracks.rows["limit_m_s"][row] = self.of(tracks.names[row])

    def _follow_advice(self) -> None:
        vehicle, tracks, cells = self._vehicle, self._tracks, self._tracks.cells
        for name in self._sumo.simulation.getArrivedIDList():
            if missed_s := self._missed_s.get(name):  # its last step is like the one before
                self.hidden_loss_s[self._ids_of[name][-1]] += missed_s
            self._forget(name)
        for name, (own, earlier, earlier_loss_s) in list(self._advised.items()):
            if (row := tracks.row_of(name)) < 0:
                continue
            factor, loss_s = vehicle.getSpeedFactor(name), vehicle.getTimeLoss(name)
            if factor > 1 and name in self._held:
                vehicle.setSpeedFactor(name, factor := 1.0)
            self._advised[name], self._missed_s[name] = (own, factor, loss_s), 0.0
            if own == factor == earlier:
                if name in self._signed:
                    self._forget(name)
            elif cells.limit_m_s[row] and not cells.is_dwelling[row]:
                true_s = self._step_s * (1 - cells.speed_m_s[row] / cells.limit_m_s[row])
                self._missed_s[name] = true_s - (loss_s - earlier_loss_s)
                self.hidden_loss_s[cells.id[row]] += self._missed_s[name]

    def _forget(self, name: str) -> None:
        self._advised.pop(name, None)
        self._missed_s.pop(name, None)
        self._held.discard(name)
        self._signed.discard(name)
