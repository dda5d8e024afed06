"""The intelligent traffic signal controller (I-TSC): new greens for every cycle."""

from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.errors import InputError
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.traffic import Traffic

from .approach import Saturations
from .greens import GreenBounds, by_enumeration, by_slsqp, delay_cost
from .settings import CvscSettings
from .waves import LaneState, served

USUAL_MAX_GREEN_S = 35.0
QUEUED_SPEED_M_S = 1.0
PERMISSIVE_SHARE = 0.5
"""How much of a green counts for a movement that must give way in it."""


@dataclass(frozen=True)
class _Demand:
    """A lane, and the stages that serve it."""

    lane: LaneState
    share: Floats
    """Of each stage's green, how much the lane can use."""


def _bounds(junction: Junction, settings: CvscSettings) -> GreenBounds:
    stages, total_s = junction.stages, junction.cycle_s - junction.lost_s
    shortest = [max(stage.min_green_s, settings.min_green_s or 0.0) for stage in stages]
    longest = [settings.max_green_s or max(USUAL_MAX_GREEN_S, stage.green_s) for stage in stages]
    longest = [max(pair) for pair in zip(shortest, longest, strict=True)]
    cycle = (
        f"signal '{junction.name}' has {total_s:g} s of green in its {junction.cycle_s:g} s cycle"
    )
    if sum(shortest) > total_s + 1e-9:
        raise InputError(
            f"cvsc.min_green_s needs {sum(shortest):g} s, but {cycle}; "
            "lower it or lengthen the cycle"
        )
    if sum(longest) < total_s - 1e-9:
        raise InputError(f"cvsc.max_green_s allows {sum(longest):g} s, but {cycle}; raise it")
    return GreenBounds(tuple(shortest), tuple(longest), total_s)


class CycleTimer:
    """Times one junction. It keeps the program's cycle and order of stages."""

    def __init__(
        self, junction: Junction, settings: CvscSettings, saturations: Saturations
    ) -> None:
        self._settings, self._saturations = settings, saturations
        self._bounds = _bounds(junction, settings)
        count = self._bounds.count()
        if settings.optimiser == "enumeration" and count > settings.max_plans:
            raise InputError(
                f"signal '{junction.name}' has {count:.3g} plans, more than cvsc.max_plans; "
                'raise it, or set cvsc.optimiser = "auto"'
            )
        self._enumerates = settings.optimiser != "slsqp" and count <= settings.max_plans
        stages = junction.stages
        self._usual_s = self._bounds.nearest(np.array([stage.green_s for stage in stages]))
        self._lost_before_s = np.cumsum([0.0, *np.diag(junction.change_s, 1)])
        self._shares = np.array(
            [np.where(s.protects, 1.0, PERMISSIVE_SHARE * s.serves) for s in stages]
        ).T
        self._timed_start_s = -np.inf

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        """A new timing once a cycle, as the change into its first stage begins."""
        if junction.stage != 0 or junction.green_start_s <= self._timed_start_s:
            return None
        self._timed_start_s = junction.green_start_s
        wait_s = junction.green_start_s - traffic.time_s
        lanes = [q for q in traffic.queues() if traffic.junction[q[0]] == junction.index]
        demands = [d for q in lanes if (d := self._demand(junction, traffic, q))]
        greens_s = self._best(demands, wait_s, traffic.step_s)
        # The usual greens are the best guess for the cycle after, on which far CAVs plan.
        return Timing([*enumerate(greens_s.tolist()), *enumerate(self._usual_s.tolist())])

    def _demand(self, junction: Junction, traffic: Traffic, rows: Ints) -> _Demand | None:
        rows = rows[traffic.stop_distance_m[rows] < self._settings.range_m]
        if not len(rows):
            return None
        shares = self._shares[traffic.movement[rows] - junction.first_movement]
        # A lane flows only while all its vehicles may go; failing that, while its first may.
        share = shares.min(axis=0) if shares.min(axis=0).any() else shares[0]
        if not share.any():
            return None
        distances, speeds = traffic.stop_distance_m[rows], traffic.speed_m_s[rows]
        moving, jam = speeds >= QUEUED_SPEED_M_S, self._saturations.diagram.jam_density_veh_m
        queue_m = np.count_nonzero(~moving) / jam
        lane = LaneState(
            distances,
            queue_m,
            first_cav_m=distances[moving & traffic.is_cav[rows]].min(initial=np.inf),
            density_veh_m=np.count_nonzero(moving) / max(self._settings.range_m - queue_m, 1.0),
            speed_m_s=speeds[moving].mean() if moving.any() else 0.0,
            free_speed_m_s=traffic.speed_limit_m_s[rows].mean(),
            jam_density_veh_m=jam,
            saturation=self._saturations.points[round(100 * traffic.is_cav[rows].mean())],
        )
        return _Demand(lane, share)

    def _window(self, demand: _Demand, plans: Floats, wait_s: float) -> tuple[Floats, Floats]:
        """The red still to wait and the useful green, as one window that ends with the last."""
        last = int(demand.share.nonzero()[0][-1])
        end_s = np.maximum(wait_s + self._lost_before_s[last] + plans[:, : last + 1].sum(1), 0.0)
        green_s = np.clip(plans @ demand.share - self._settings.start_up_loss_s, 0.0, end_s)
        return end_s - green_s, green_s

    def _best(self, demands: list[_Demand], wait_s: float, step_s: float) -> Floats:
        """The greens of the cycle that starts after `wait_s`."""
        settings, smooth = self._settings, not self._enumerates

        def cost(plans: Floats) -> Floats:
            clearing_s = np.zeros(plans.shape)
            for demand in demands:
                lane, stage = demand.lane, clearing_s[:, demand.share.argmax()]
                passing = served(lane, *self._window(demand, plans, wait_s), smooth)
                delayed = len(lane.distances_m) - passing  # (17)
                np.maximum(stage, delayed / lane.saturation.flow_veh_s, out=stage)  # (15)
            return delay_cost(clearing_s, settings.delay_weight, settings.fairness_weight)

        if smooth:
            return by_slsqp(cost, self._bounds, self._usual_s, step_s)
        return by_enumeration(cost, self._bounds, self._usual_s)
