"""Makes SUMO drive the CAVs as a fleet: at its time gaps, at every step, and without dawdling."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Authority
from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.method import Roles
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.settings import FleetSettings
from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.sumo.vehicle_types import (
    COPY_MARK,
    change_type,
    declared_name,
    read_vehicle_types,
)
from sumo_mixed.simulation.vehicles.entries import Entries
from sumo_mixed.simulation.vehicles.platoons import Platoons
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld

FOLLOWING_MODELS = ("Krauss", "KraussOrig1", "KraussPS", "KraussX", "IDM", "IDMM", "EIDM")
"""Those of SUMO's that keep the time gap that they are given, and do so safely."""


@compiled
def _newcomers(tracks: Records) -> Ints:
    is_new = np.empty(len(tracks), np.bool_)
    for row, own in enumerate(tracks):
        is_new[row] = own["is_cav"] and np.isnan(own["set_headway_s"])
    return is_new.nonzero()[0]


@compiled
def _ramp(tracks: Records, closing_s: float, opening_s: float) -> tuple[Ints, Floats]:
    """Move each CAV's time gap a step towards the fleet's. Returns those that have changed."""
    rows, values, count = np.empty(len(tracks), np.int64), np.empty(len(tracks)), 0
    for row, own in enumerate(tracks):
        now_s = own["set_headway_s"]
        if own["is_cav"] and now_s != own["fleet_headway_s"]:
            next_s = min(max(own["fleet_headway_s"], now_s - closing_s), now_s + opening_s)
            own["set_headway_s"], rows[count], values[count] = next_s, row, next_s
            count += 1
    return rows[:count], values[:count]


class Fleet:
    """Sets each CAV's parameters. SUMO's own checks stay on, and bind a method's advice too."""

    def __init__(
        self, world: TrackedWorld, settings: FleetSettings, channel: Channel | None
    ) -> None:
        assert settings.headways is not None
        self._settings, self._headways = settings, settings.headways
        self._tracks, self._limits, self._step_s = world.tracks, world.limits, world.step_s
        self._vehicle, self._types = bare(world.sumo, "vehicle"), world.sumo.vehicletype
        self._may_be_retyped = bool(world.sumo.calibrator.getIDList())
        self._platoons = None
        if self._headways.platoon_size > 1:
            self._platoons = Platoons(world, self._headways, settings.link_range_m, channel)
        self._entries, self._copied = Entries(world), set(self._types.getIDList())
        # Over an imperfect radio a CAV links only once it has heard its leader.
        self._joining = self._platoons if channel is None else None
        self._offered: dict[str, tuple[float, int]] = {}
        """The time gap and the place in a platoon at which a CAV is trying to enter."""
        self.update()

    def update(self) -> None:
        """Catch up with the step that has just ended."""
        settings, tracks, set_tau = self._settings, self._tracks, self._vehicle.setTau
        if self._may_be_retyped:
            self._forget_retyped()
        for row in _newcomers(tracks.rows).tolist():
            self._enrol(row)
        if self._platoons is not None:
            self._platoons.update()
        rates = settings.closing_s_per_s, settings.opening_s_per_s
        rows, headways_s = _ramp(tracks.rows, *(rate * self._step_s for rate in rates))
        for row, headway_s in zip(rows.tolist(), headways_s.tolist(), strict=True):
            set_tau(tracks.names[row], headway_s)
        self._prepare_entries()

    def _prepare_entries(self) -> None:
        """SUMO lets a vehicle in at the gap that it has by then."""
        entries, vehicle = self._entries, self._vehicle
        for name in entries.newly_loaded():
            self._offered.pop(name, None)
            vehicle.setTau(name, self._automate(name))
            # SUMO refuses a vehicle whose set speed is more than it allows itself.
            if self._settings.kind == "cautious" and not entries.has_set_speed(name):
                self._limits.slow_to_posted(name)
            if self._joining is not None:
                entries.expect(name)
        if self._joining is not None:
            for name, leader in entries.next_in_turn(self._settings.link_range_m):
                if (offer := self._joining.behind(leader)) != self._offered.get(name):
                    self._offered[name] = offer
                    vehicle.setTau(name, offer[0])

    def _forget_retyped(self) -> None:
        """A calibrator can give a vehicle another type, and with it that type's parameters."""
        tracks = self._tracks
        for row in tracks.rows["is_cav"].nonzero()[0].tolist():
            if not self._vehicle.getTypeID(name := tracks.names[row]).endswith(f"@{name}"):
                tracks.cells.set_headway_s[row] = np.nan

    def _automate(self, name: str) -> float:
        """Take a human's traits from this vehicle. Returns its time gap outside a platoon."""
        vehicle = self._vehicle
        own = declared_name(type_name := vehicle.getTypeID(name), name)
        if (copy := own + COPY_MARK) in self._copied and not type_name.startswith(copy):
            change_type(vehicle, name, copy)
        vehicle.setImperfection(name, 0.0)
        vehicle.setActionStepLength(name, self._step_s, True)
        if self._settings.kind == "cautious":
            return self._settings.cautious_s(self._types.getTau(own))
        return self._headways.alone_s

    def _enrol(self, row: int) -> None:
        """It goes on from the time gap at which it has entered, if that is safe."""
        vehicle, name, cells = self._vehicle, self._tracks.names[row], self._tracks.cells
        cells.fleet_headway_s[row] = self._automate(name)
        cells.set_headway_s[row] = max(vehicle.getTau(name), self._step_s)
        vehicle.setTau(name, cells.set_headway_s[row])
        self._entries.forget(name)
        if self._joining is not None and name in self._offered:
            cells.fleet_headway_s[row], place = self._offered.pop(name)
            self._joining.admit(row, place)
        if self._settings.kind == "cautious":
            self._limits.hold_to_posted(row)


class CommercialFleet(Fleet):
    """Its CAVs enter at their law's gap. From then on SUMO's following only avoids collisions."""

    def _enrol(self, row: int) -> None:
        super()._enrol(row)
        cells = self._tracks.cells
        cells.set_headway_s[row] = cells.fleet_headway_s[row]
        self._vehicle.setTau(self._tracks.names[row], self._settings.shortest_headway_s)


def choose_fleet(
    world: TrackedWorld,
    scenario: Scenario,
    settings: FleetSettings,
    roles: Roles,
    channel: Channel | None,
    authority: Authority,
) -> Fleet | None:
    """None where CAVs keep their type. Raises an `InputError` where a fleet could not work."""
    if settings.headways is None:
        return None
    fleet = f"fleet.kind = '{settings.kind}'"
    if scenario.humans is not None:
        raise InputError(
            f"{fleet} would change nothing, since this network's own model drives its vehicles "
            "and SUMO does not; use the method cacc, or the network freeway or intersection"
        )
    commands = roles.driver is not None and roles.device is None
    is_built_in = scenario.cavs is not None or not scenario.has_conflicts
    is_commercial = settings.kind == "commercial-acc"
    if commands and authority == "drive" and (is_built_in or is_commercial):
        raise InputError(
            f"it drives its CAVs at gaps of its own on this network, so {fleet} would change "
            'nothing; set simulation.authority = "advise"'
        )
    if (shortest_s := settings.shortest_headway_s or 0.0) < world.step_s - 1e-9:
        raise InputError(
            f"{fleet} keeps a headway of {shortest_s:g} s, below the step of {world.step_s:g} s "
            "that you set, and its vehicles would collide; leave the step to the toolkit, or "
            "set one that is no longer than the headway"
        )
    for name, declared in read_vehicle_types(world.configuration).in_use().items():
        model = declared.following_model
        can_be_cav = world.assignment.can_be_cav(declared.vehicle_class, name)
        if can_be_cav and model not in FOLLOWING_MODELS and not is_commercial:
            raise InputError(
                f"{fleet} cannot set the headway of the type '{name}', which follows by {model}; "
                f"give it one of {', '.join(FOLLOWING_MODELS)}, or name other CAVs in fleet.types"
            )
    return (CommercialFleet if is_commercial else Fleet)(world, settings, channel)
