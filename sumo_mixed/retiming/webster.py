"""Webster's cycle and splits, from the flows and saturation flows of a survey."""

import math
from dataclasses import replace

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.models.webster import optimal_cycle_s
from sumo_mixed.retiming.cycles import plan_file
from sumo_mixed.retiming.inventory import take_inventory
from sumo_mixed.retiming.queues import (
    CRITICAL_GAP_S,
    GO,
    RIGHT_OF_LETTER,
    START_UP_S,
    STOP,
    USED_YELLOW_S,
    YIELD,
)
from sumo_mixed.retiming.settings import PARTS, Limits, RetimeSettings
from sumo_mixed.retiming.space import Bounds, Space
from sumo_mixed.retiming.survey import Survey, take_survey
from sumo_mixed.search.trials import traffic_seed
from sumo_mixed.simulation.child_process import in_child_process
from sumo_mixed.study.run import Planner, Run

_STRAY_SHARE = 0.02
"""So few of a lane's vehicles do not block it in a stage that has no green for them."""


def _gap_share(opposing_veh_s: float, headway_s: float) -> float:
    """The flow through the gaps of a random stream, as a share of the saturation flow (Harders)."""
    flow = max(opposing_veh_s, 1e-9)
    return flow * headway_s * math.exp(-flow * CRITICAL_GAP_S) / -math.expm1(-flow * headway_s)


class _Junction:
    """Its lanes' flow ratios, and how much of its saturation flow each phase gives each lane."""

    def __init__(self, bounds: Bounds, signal: int, survey: Survey) -> None:
        self._cycle = cycle = bounds.cycles[signal]
        self._least_s, self._shortest_s = bounds.min_greens_s[signal], bounds.shortest_s[signal]
        flows = survey.flows().reset_index(name="flow")
        letters = flows["movement"] - cycle.first_movement
        is_own = letters.between(0, len(cycle.roads) - 1)
        lanes = flows["lane"][is_own].unique()
        # A turn with no letter takes room in its lane, and is an obstacle to those who give way.
        foes = bounds.inventory.foes
        met = {foe for link in flows["link"][flows["lane"].isin(lanes)] for foe in foes[link]}
        flows = flows[flows["lane"].isin(lanes) | flows["link"].isin(met)]
        self._letters = np.where(is_own, letters, -1)[flows.index]
        self._link_flows = flows["flow"].to_numpy()
        self._flows = self._link_flows[:, None] * (flows["lane"].to_numpy()[:, None] == lanes)
        self._headways_s = survey.headways_s[lanes]
        self._foes = [np.isin(flows["link"], foes[link]) for link in flows["link"]]
        self._ratios = self._flows.sum(axis=0) * self._headways_s
        self._rates = np.array([self._rates_in(state) for state in cycle.program.states])
        changes = [phase for after in cycle.program.after for phase in after]
        self._between_s = (
            USED_YELLOW_S
            - START_UP_S
            + sum(
                (phase.duration_s * self._rates_in(phase.state) for phase in changes),
                np.zeros(len(self._ratios)),
            )
        )

    def _rates_in(self, state: str) -> Floats:
        """A shared lane goes at the pace of its mix of turns, and stands if one of them has red."""
        rights = np.array([RIGHT_OF_LETTER.get(letter, STOP) for letter in state + "G"])
        rights = rights[self._letters]
        opposing = [self._link_flows[foes & (rights == GO)].sum() for foes in self._foes]
        rates = np.zeros(len(self._ratios))
        for lane, (flows, headway_s) in enumerate(
            zip(self._flows.T, self._headways_s, strict=True)
        ):
            shares = flows / flows.sum()
            if shares[rights == STOP].sum() <= _STRAY_SHARE:
                paces = np.array([_gap_share(flow, headway_s) for flow in opposing])
                rates[lane] = 1 / (shares / np.where(rights == YIELD, paces, 1.0)).sum()
        return rates

    def _loads(self, greens_s: Floats) -> Floats:
        """Each lane's degree of saturation over the cycle's length."""
        served_s = greens_s @ self._rates + self._between_s
        return np.asarray(np.where(served_s > 0, self._ratios / np.maximum(served_s, 1e-9), 0.0))

    def greens_s(self, cycle_s: float, greens_s: Floats | None = None) -> Floats:
        """Each further second goes where it most relieves the fullest lanes, which evens them."""
        greens_s = self._least_s if greens_s is None else greens_s
        while greens_s.sum() + self._cycle.changes_s.sum() + 1 <= cycle_s + 1e-6:
            options = greens_s + np.eye(len(greens_s))
            greens_s = min(options, key=lambda each: sorted(self._loads(each), reverse=True))
        return greens_s

    def cycle_s(self, low_s: int, high_s: int) -> int:
        """The shortest that is at least Webster's. Idle minimum greens count as lost time."""
        greens_s = self._least_s
        for cycle_s in range(low_s, high_s):
            greens_s = self.greens_s(cycle_s, greens_s)
            lost_s = self._cycle.changes_s.sum() + greens_s[greens_s == self._least_s].sum()
            ratio_sum = self._loads(greens_s).max(initial=0.0) * (cycle_s - lost_s)
            if cycle_s >= optimal_cycle_s(lost_s, ratio_sum):
                return cycle_s
        return high_s


def webster_genes(space: Space, survey: Survey, cycle_s: int | None = None) -> Ints:
    """Under a green wave. The common cycle is by default that of the neediest junction."""
    bounds = space.bounds
    junctions = [_Junction(bounds, signal, survey) for signal in range(len(space.cycles))]
    cycles_s = bounds.todays_s
    if "cycle" in bounds.vary:
        cycle_s = cycle_s or max(each.cycle_s(bounds.low_s, bounds.high_s) for each in junctions)
        cycles_s = np.full(len(junctions), float(cycle_s))
    return space.wave(cycles_s, [j.greens_s(s) for j, s in zip(junctions, cycles_s, strict=True)])


class Webster(Planner):
    """A fixed-time plan with Webster's cycle and splits, and offsets for a green wave."""

    display_name = "Webster plan"

    def __init__(self, settings: Limits) -> None:
        self._limits = settings

    def programs(self, run: Run) -> bytes:
        """The same for every seed, as it counts the traffic of a seed that no sweep has."""
        seed = traffic_seed(RetimeSettings().seed)
        today = replace(run, config=run.config.under(None), seed=seed, trajectories=False)
        inventory = in_child_process(take_inventory, (today, self._limits))
        bounds = Bounds(inventory, self._limits, PARTS)
        survey = in_child_process(take_survey, today)
        space = Space(bounds, survey)
        plan = space.plan(webster_genes(space, survey))
        return plan_file(space.cycles, plan, inventory.program_id)
