"""What a learning controller is shown before a step, so that all of its agents choose at once."""

from typing import Literal, NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.junction import Junction
from sumo_mixed.simulation.sensing.views import Views
from sumo_mixed.simulation.signals.movements import crossing_of
from sumo_mixed.simulation.world import TrackedWorld, World
from sumo_mixed.traffic import Traffic

Ending = Literal["time is up", "road is empty"]


class Outline(NamedTuple):
    """The network's shapes, in metres."""

    lanes: list[Floats]
    stop_lines: Floats
    """A point for each movement; NaN for one that is not for vehicles."""


class Snapshot(NamedTuple):
    """Where everyone is, in metres."""

    time_s: float
    vehicles: Floats
    is_cav: Bools
    walkers: Floats
    light: Ints
    """For each movement."""


class Sight:
    """One moment of a run. Whatever limits a controller's view has limited the two views here."""

    def __init__(
        self, world: World, truth: Traffic, views: Views, ending: Ending | None = None
    ) -> None:
        self._world, self._views = world, views
        self.truth = truth
        """For rewards and pictures, and never for a decision."""
        self.ending = ending
        """Set once the last step is over."""

    @property
    def _tracked(self) -> TrackedWorld:
        assert isinstance(self._world, TrackedWorld)
        return self._world

    def at_roadside(self) -> Traffic:
        """The traffic as a signal controller sees it."""
        return self._views.at_roadside(self.truth)

    def on_board(self) -> Traffic:
        """The traffic as a driver sees it."""
        return self._views.for_driver(self.truth, centralized=False)[0]

    def true_ids(self, ids: Ints) -> Ints:
        """The ids in `truth` of these vehicles of a view."""
        return self._views.true_ids(ids)

    @property
    def junctions(self) -> list[Junction]:
        """Every junction as it stands now."""
        return self._world.signals.junctions

    def road_lanes_m(self) -> Floats:
        """The length of each lane, by `Traffic.lane`; 0 for one inside a junction, and for -1."""
        lanes = self._world.lanes
        return np.where(lanes.is_internal, 0.0, lanes.length_m)

    def incoming_lanes(self, junction: int) -> list[int]:
        """Each lane that crosses one of this signal's stop lines."""
        return self._world.stop_lines.incoming_lanes(junction)

    def next_stop_lines(self, view: Traffic) -> tuple[Ints, Floats]:
        """The lane on which each vehicle will reach its next stop line, and the distance to it."""
        lane_of = self._world.stop_lines.lane_of
        if view is not self.truth:  # then all that is known of a vehicle's way is its movement
            ways = self._world.stop_lines.heading(view.movement, view.lane)
            return lane_of[ways], view.stop_distance_m
        ways = self._tracked.approaching.ways_ahead()
        line_m = self._tracked.approaching.by_id["next_line_m"][view.id]
        return lane_of[ways], np.where(ways >= 0, line_m - view.position_m, np.inf)

    def outline(self) -> Outline:
        """For drawing."""
        world = self._world
        shapes = [np.array(world.sumo.lane.getShape(name))[:, :2] for name in world.lanes.names]
        ends = [
            shapes[world.lanes.index[each.main.start]][-1]
            if each.links and not crossing_of(each.main)
            else (np.nan, np.nan)
            for each in world.signals.movements
        ]
        return Outline(shapes, np.array(ends).reshape(-1, 2))

    def snapshot(self) -> Snapshot:
        """For drawing."""
        world, truth = self._tracked, self.truth
        rows, person = np.flatnonzero(truth.lane >= 0), world.sumo.person
        vehicles = [world.sumo.vehicle.getPosition(world.tracks.names[row]) for row in rows]
        walkers = [person.getPosition(n) for n in person.getIDList() if not person.getVehicle(n)]
        return Snapshot(
            truth.time_s,
            np.array(vehicles).reshape(-1, 2),
            truth.is_cav[rows],
            np.array(walkers).reshape(-1, 2),
            world.signals.light[:-1].copy(),
        )
