"""Makes drivers follow the speed limits that a controller posts."""

import numpy as np

from sumo_mixed.arrays import Bools, Ints, PerVehicle
from sumo_mixed.control import SpeedLimits
from sumo_mixed.errors import ControllerError
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.vehicles.draws import Draws
from sumo_mixed.simulation.vehicles.response import COMPLIANCE
from sumo_mixed.simulation.world import TrackedWorld

_SLOWING_M_S2 = 1.0
"""For a sign. Given a lower speed at once, SUMO's drivers brake as they would for a red light."""


class SpeedSigns:
    """A driver's desired speed falls in proportion to the limit, so the fast stay the faster.

    The lane's own limit stays as it is, and with it the speed against which delay is measured.
    """

    def __init__(self, world: TrackedWorld, setup: Setup) -> None:
        self._tracks, self._limits, self._step_s = world.tracks, world.limits, world.step_s
        self._usual_m_s = np.array([lane.limit_m_s for lane in world.road.lanes])
        self._length_m, self._origin = np.array(world.lanes.length_m), np.array(world.lanes.origin)
        self._compliance = setup.humans.compliance, setup.cav.compliance
        self._draws = Draws(world.tracks, setup.seed, COMPLIANCE)
        self._followed = PerVehicle(1.0)
        """The share of its own desired speed that each driver now aims for."""
        self.post(SpeedLimits([], np.inf))

    def post(self, limits: SpeedLimits) -> None:
        """Raises a `ControllerError` for what cannot be shown."""
        if not isinstance(limits, SpeedLimits):
            raise ControllerError(f"post_limits() returned {limits!r:.60}, not SpeedLimits or None")
        lanes, count = np.atleast_1d(limits.lanes), len(self._usual_m_s)
        if lanes.size and (lanes.dtype.kind not in "iu" or lanes.min() < 0 or lanes.max() >= count):
            raise ControllerError("SpeedLimits.lanes must be places in road.lanes")
        signs = np.tile([[np.inf], [0.0], [np.inf]], count + 1)
        for sign, name in zip(signs, ("limit_m_s", "from_m", "to_m"), strict=True):
            try:
                sign[lanes.astype(np.int64)] = getattr(limits, name)
            except (TypeError, ValueError):
                raise ControllerError(
                    f"SpeedLimits has {lanes.size} lanes; give one {name} for each, or one for all"
                ) from None
        if np.isnan(signs).any() or (signs[0] <= 0).any():
            raise ControllerError("a speed limit must be above 0, and nothing in it may be NaN")
        self._share = np.minimum(signs[0] / np.append(self._usual_m_s, 1.0), 1.0)
        self._from_m, self._to_m, self._is_shown = signs[1], signs[2], not limits.cavs_only

    def _complies(self, rows: Ints) -> Bools:
        humans, cavs = self._compliance
        share = np.where(self._tracks.rows["is_cav"][rows], cavs, humans * self._is_shown)
        return self._draws.ranks(rows) < share

    def apply(self) -> None:
        """Before each step. A limit that reaches a lane's end holds through the junction."""
        tracks = self._tracks.rows
        lane, followed = self._origin[tracks["lane"]], self._followed[tracks["id"]]
        along_m = np.where(lane == tracks["lane"], tracks["along_m"], self._length_m[lane])
        is_within = (along_m >= self._from_m[lane]) & (along_m <= self._to_m[lane])
        rows, wanted = (is_within & (self._share[lane] < 1)).nonzero()[0], np.ones(len(tracks))
        rows = rows[self._complies(rows)]
        wanted[rows] = self._share[lane[rows]]
        for row in (wanted != followed).nonzero()[0].tolist():
            own = tracks[row]
            limit_m_s = max(own["limit_m_s"], 0.1)
            eased_m_s = min(own["speed_m_s"], followed[row] * limit_m_s)
            eased = (eased_m_s - _SLOWING_M_S2 * self._step_s) / limit_m_s
            self._followed[own["id"]] = share = max(wanted[row], eased)
            self._limits.lower(self._tracks.names[row], float(share))
