"""The intelligent traffic signal controller (I-TSC): new greens for every cycle."""

from dataclasses import dataclass, replace

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.errors import InputError
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.traffic import Traffic

from .greens import GreenBounds, by_enumeration, by_slsqp, delay_cost
from .headways import Saturations
from .inflow import Inflow
from .settings import CvscSettings
from .waves import LaneState, later, served

USUAL_MAX_GREEN_S = 35.0
FLOWING_M_S = 1.0
"""The wave model takes a slower vehicle to be at jam density."""
PERMISSIVE_SHARE = 0.5
"""How much of a green counts for a movement that must give way in it."""
PRACTICAL_SATURATION = 0.85
"""A lane has green to spare only below this degree of saturation."""
_SHORTFALL_COST_PER_S = 1e4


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
        self, junction: Junction, settings: CvscSettings, saturations: Saturations, is_alone: bool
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
        self._cycle_s, self._inflow = junction.cycle_s, Inflow(junction, settings.range_m)
        self._announced_s = self._next_s = self._usual_s
        self._seen, self._is_timing, self._held_s = (-1, -np.inf), False, 0.0
        # (14) is for a junction that stands alone, and whose lanes each have one stage.
        self._takes_only_spare = not is_alone or bool(((self._shares > 0).sum(axis=1) > 1).any())

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        """As the change into the first stage begins, times the cycle after this one (Fig. 9).

        This cycle's greens stay as they were announced, since CAVs have planned on them.
        """
        (stage, start_s), self._seen = self._seen, (junction.stage, junction.green_start_s)
        slip_s = junction.green_start_s - start_s
        was_to_come = start_s > traffic.time_s - 1.5 * traffic.step_s
        is_held = self._is_timing and stage == junction.stage and was_to_come and slip_s > 0
        is_due = junction.stage == 0 and slip_s > 0 and not is_held
        if is_due or traffic.time_s >= self._inflow.next_count_s:
            self._inflow.count(junction, traffic)
        if is_held:
            self._held_s += slip_s
        elif is_due:
            self._is_timing, self._announced_s = True, self._next_s.copy()
            self._next_s = self._next_greens(junction, traffic)
        else:
            return None
        self._make_up(junction.stage)
        # The usual greens are the best guess for later cycles, on which a long queue plans.
        cycles = self._announced_s, self._next_s, self._usual_s
        greens = [pair for greens_s in cycles for pair in enumerate(greens_s.tolist())]
        return Timing(greens[junction.stage :])

    def _next_greens(self, junction: Junction, traffic: Traffic) -> Floats:
        wait_s, announced_s = junction.green_start_s - traffic.time_s, self._announced_s
        demands = self._demands(junction, traffic, wait_s + 2 * self._cycle_s)
        coming = [self._in_reach(self._after(d, announced_s, wait_s), wait_s) for d in demands]
        return self._best(coming, wait_s, traffic.step_s)

    def _make_up(self, first: int) -> None:
        """A red that was held for turners comes out of the next greens, so the offset stays."""
        for stage in range(first, len(self._announced_s)):
            spare_s = max(self._announced_s[stage] - self._bounds.shortest_s[stage], 0.0)
            cut_s = min(self._held_s, spare_s)
            self._announced_s[stage] -= cut_s
            self._held_s -= cut_s

    def _demands(self, junction: Junction, traffic: Traffic, horizon_s: float) -> list[_Demand]:
        """Each lane's vehicles in sight, and behind them those that its flow will bring."""
        inflow, demands = self._inflow, []
        in_range, flows = inflow.in_range(junction, traffic), inflow.flows_veh_s(traffic.time_s)
        jam = self._saturations.diagram.jam_density_veh_m
        for stop_lane in np.unique(junction.stop_lane):
            rows = in_range[traffic.stop_lane[in_range] == stop_lane]
            used = ((junction.stop_lane == stop_lane) & (flows > 0)).nonzero()[0]
            movements = np.append(traffic.movement[rows] - junction.first_movement, used)
            if not len(movements) or not (share := self._share(movements)).any():
                continue
            distances, speeds = traffic.stop_distance_m[rows], traffic.speed_m_s[rows]
            moving, is_cav = speeds >= FLOWING_M_S, traffic.is_cav[rows]
            free_m_s = max(inflow.free_speed_m_s[movements].mean(), FLOWING_M_S)
            sight_m = inflow.sight_m[movements].max()
            density = flows[used].sum() / free_m_s
            expected = np.arange(0.5, (horizon_s * free_m_s - sight_m) * density) / density
            cav_share = is_cav.mean() if len(rows) else inflow.cav_share
            lane = LaneState(
                np.append(distances, sight_m + expected),
                np.count_nonzero(~moving) / jam,
                first_cav_m=distances[moving & is_cav].min(initial=np.inf),
                density_veh_m=density,
                speed_m_s=free_m_s,
                free_speed_m_s=free_m_s,
                jam_density_veh_m=jam,
                saturation=self._saturations.points[round(100 * cav_share)],
            )
            demands.append(_Demand(lane, share))
        return demands

    def _share(self, movements: Ints) -> Floats:
        """A lane flows only while all its vehicles may go; failing that, while its first may."""
        shares = self._shares[movements]
        share: Floats = shares.min(axis=0) if shares.min(axis=0).any() else shares[0]
        return share

    def _after(self, demand: _Demand, greens_s: Floats, wait_s: float) -> _Demand:
        """The lane a cycle from now, if that cycle has these greens."""
        passing = served(demand.lane, *self._window(demand, greens_s[None], wait_s))
        return replace(demand, lane=later(demand.lane, int(passing[0]), self._cycle_s))

    def _in_reach(self, demand: _Demand, wait_s: float) -> _Demand:
        """Without those who come after the lane's usual green, and so belong to the next cycle.

        Counting them would favour the first stage, whose green they miss by the most.
        """
        lane, (red_s, green_s) = demand.lane, self._window(demand, self._usual_s[None], wait_s)
        can_reach = lane.distances_m <= (red_s + green_s) * lane.free_speed_m_s
        return replace(demand, lane=replace(lane, distances_m=lane.distances_m[can_reach]))

    def _window(self, demand: _Demand, plans: Floats, wait_s: float) -> tuple[Floats, Floats]:
        """The red still to wait and the useful green, as one window that ends with the last."""
        last = int(demand.share.nonzero()[0][-1])
        end_s = np.maximum(wait_s + self._lost_before_s[last] + plans[:, : last + 1].sum(1), 0.0)
        green_s = np.clip(plans @ demand.share - self._settings.start_up_loss_s, 0.0, end_s)
        return end_s - green_s, green_s

    def _shortfall_s(self, demands: list[_Demand], plans: Floats) -> Floats:
        """For each plan, the green that it takes from lanes which need it.

        The spread in (14) falls when a stage that has no queue is given one. Under overload that
        starves the stages which flow, and their queues block the junctions around.
        """
        shortfall_s = np.zeros(len(plans))
        for demand in demands:
            if count := len(demand.lane.distances_m):
                flow_veh_s = PRACTICAL_SATURATION * demand.lane.saturation.flow_veh_s
                needed_s = self._settings.start_up_loss_s + count / flow_veh_s
                kept_s = min(needed_s, float(self._usual_s @ demand.share))
                shortfall_s += np.maximum(kept_s - plans @ demand.share, 0.0)
        return shortfall_s

    def _best(self, demands: list[_Demand], wait_s: float, step_s: float) -> Floats:
        """The greens of a cycle that starts `wait_s` after the lanes are as in `demands`."""
        settings, smooth = self._settings, not self._enumerates

        def cost(plans: Floats) -> Floats:
            clearing_s = np.zeros(plans.shape)
            for demand in demands:
                lane, stage = demand.lane, clearing_s[:, demand.share.argmax()]
                passing = served(lane, *self._window(demand, plans, wait_s), smooth)
                delayed = len(lane.distances_m) - passing  # (17)
                np.maximum(stage, delayed / lane.saturation.flow_veh_s, out=stage)  # (15)
            costs = delay_cost(clearing_s, settings.delay_weight, settings.fairness_weight)
            if self._takes_only_spare:
                costs += _SHORTFALL_COST_PER_S * self._shortfall_s(demands, plans)
            return costs

        if smooth:
            return by_slsqp(cost, self._bounds, self._usual_s, step_s)
        return by_enumeration(cost, self._bounds, self._usual_s)
