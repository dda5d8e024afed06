"""Shows each controller the traffic, through whatever limits it: the radio, and the sensors."""

import functools

import numpy as np

from sumo_mixed.arrays import Ints, PerVehicle, changed
from sumo_mixed.simulation.sensing.noise import Noise
from sumo_mixed.simulation.sensing.reports import rows_of
from sumo_mixed.simulation.sensing.sensors import Sensors
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.vehicles.surroundings import Surroundings
from sumo_mixed.traffic import Traffic, Viewer


class _Numbering:
    """Ids that count up as one controller meets the vehicles: a gap would tell of an unseen one."""

    def __init__(self, known: int, sensors: Sensors | None, around: Surroundings | None) -> None:
        """The first `known` vehicles keep their ids."""
        self._sensors, self._around = sensors, around and around.seen_through(self.true_ids)
        self._shown, self._inner, self._count = PerVehicle(-1.0), PerVehicle(-1.0), 0
        self._add(np.arange(known))

    def _add(self, ids: Ints) -> None:
        shown = self._count + np.arange(len(ids))
        self._shown[ids], self._inner[shown] = shown, ids
        self._count += len(ids)

    def applied(self, view: Traffic) -> Traffic:
        """The view, with these ids."""
        if len(new := view.id[self._shown[view.id] < 0]):
            self._add(new)
        ids = self._shown[view.id].astype(np.int64)
        ids.setflags(write=False)
        return changed(view, id=ids, _surroundings=self._around)

    def true_ids(self, ids: Ints) -> Ints:
        """-1 for a guess."""
        ids = self._inner[ids].astype(np.int64)
        return ids if self._sensors is None else self._sensors.true_id[ids].astype(np.int64)


class Views:
    """With no channel, sensors or noise, a view is the truth itself."""

    def __init__(
        self,
        channel: Channel | None,
        sensors: Sensors | None,
        shares_ids: bool = False,
        loop_vehicles: int = 0,
        noise: Noise | None = None,
        around: Surroundings | None = None,
    ) -> None:
        """`shares_ids` is for one controller that both drives and acts at the roadside."""
        self._channel, self._sensors = channel, sensors
        self._noise, self.has_noise = noise, noise is not None
        self.sees_all = sensors is None
        self._is_truth = channel is None and sensors is None
        numbering = functools.partial(_Numbering, loop_vehicles, sensors, around)
        self._signal_ids = numbering()
        self._driver_ids = self._signal_ids if shares_ids else numbering()

    def observe(self, truth: Traffic) -> None:
        """Once a step, before any view of it."""
        if self._channel is not None:
            self._channel.transmit(truth)
        if self._sensors is not None:
            self._sensors.take_in(truth, self._by_radio(truth))

    def _by_radio(self, truth: Traffic) -> Traffic:
        return truth if self._channel is None else self._channel.at_roadside(truth)

    def at_roadside(self, truth: Traffic) -> Traffic:
        """The view of whoever times signals or posts speed limits."""
        if self._is_truth:
            return truth
        view = self._by_radio(truth)
        if self._sensors is not None:
            view = self._sensors.at_roadside(view)
        return self._signal_ids.applied(view)

    def for_driver(self, truth: Traffic, centralized: bool) -> tuple[Traffic, Ints | None]:
        """A driver's view and, if its rows are not the truth's, the true row of each CAV in it.

        That is -1 for one that has left the road since its last report.
        """
        view, true_rows = self._within_limits(truth, centralized)
        return self._noise.applied(view) if self._noise else view, true_rows

    def _within_limits(self, truth: Traffic, centralized: bool) -> tuple[Traffic, Ints | None]:
        if self._is_truth:
            return truth, None
        view = truth
        if self._channel is not None:
            view = self._by_radio(truth) if centralized else self._channel.on_board(truth)
        true_rows = rows_of(view.id, truth.id)
        if self._sensors is not None:
            viewer = Viewer.BY_RADIO if centralized else Viewer.ON_BOARD
            view, rows = self._sensors.for_drivers(view, viewer)
            true_rows = true_rows[rows]
        return self._driver_ids.applied(view), true_rows

    def true_ids(self, ids: Ints) -> Ints:
        """Of vehicles in a driver's view; -1 for a guess."""
        return ids if self._is_truth else self._driver_ids.true_ids(ids)

    def blind_junctions(self) -> set[int]:
        """Those that have nothing to go by."""
        return set() if self._sensors is None else self._sensors.blind_junctions()
