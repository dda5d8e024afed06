"""The streams of one junction, with their flow ratios and what each green gives them."""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.lights import GO, RIGHT_OF_LETTER, STOP, YIELD
from sumo_mixed.retiming.plans import Program
from sumo_mixed.retiming.queues import CRITICAL_GAP_S
from sumo_mixed.retiming.survey import Survey

_STRAY_SHARE = 0.02
"""So few of a lane's vehicles do not block it in a stage that has no green for them."""


def _gap_share(opposing_veh_s: float, headway_s: float) -> float:
    """The flow through the gaps of a random stream, as a share of the saturation flow (Harders)."""
    flow = max(opposing_veh_s, 1e-9)
    return flow * headway_s * math.exp(-flow * CRITICAL_GAP_S) / -math.expm1(-flow * headway_s)


class Streams(ABC):
    """Its arrays are by link, unless they say otherwise."""

    ratios: Floats
    """By stream: its flow over its saturation flow."""

    def __init__(self, inventory: Inventory, program: Program, survey: Survey) -> None:
        flows = survey.flows().reset_index(name="flow")
        letters = flows["movement"] - program.first_movement
        is_own = letters.between(0, len(program.turns) - 1)
        self._own_lanes = lanes = flows["lane"][is_own].unique()
        # A turn with no letter takes room in its lane, and is an obstacle to those who give way.
        foes = inventory.foes
        met = {foe for link in flows["link"][flows["lane"].isin(lanes)] for foe in foes[link]}
        flows = flows[flows["lane"].isin(lanes) | flows["link"].isin(met)]
        self._letters = np.where(is_own, letters, -1)[flows.index]
        self._links, self._lanes, self._flows = (
            flows[name].to_numpy() for name in ("link", "lane", "flow")
        )
        self._headways_s = survey.headways_s[self._lanes]
        self._foes = [np.isin(self._links, foes[link]) for link in self._links]

    def _rights_and_paces(self, state: str, beside: str) -> tuple[Ints, Floats]:
        rights, others = (
            np.array([RIGHT_OF_LETTER.get(letter, STOP) for letter in each + "G"])[self._letters]
            for each in (state, beside or state)
        )
        has_priority = (rights == GO) | (others == GO)
        opposing = (self._flows[foes & has_priority].sum() for foes in self._foes)
        paces = list(map(_gap_share, opposing, self._headways_s))
        return rights, np.where(rights == YIELD, paces, 1.0)

    @abstractmethod
    def rates_in(self, state: str, beside: str = "") -> Floats:
        """By stream, its share of its saturation flow. `beside` is what the other ring shows."""


class Lanes(Streams):
    """A shared lane goes at the pace of its mix of turns, and stands if one of them has red."""

    def __init__(self, inventory: Inventory, program: Program, survey: Survey) -> None:
        super().__init__(inventory, program, survey)
        flows = self._flows * (self._lanes == self._own_lanes[:, None])
        self._shares = flows / flows.sum(axis=1, keepdims=True)
        self.ratios = flows @ self._headways_s

    def rates_in(self, state: str, beside: str = "") -> Floats:
        rights, paces = self._rights_and_paces(state, beside)
        goes = self._shares @ (rights == STOP) <= _STRAY_SHARE
        return np.asarray(goes / (self._shares @ (1 / paces)))


class LaneGroups(Streams):
    """Each set of one approach's turns, whose drivers spread over all the lanes that allow them."""

    def __init__(self, inventory: Inventory, program: Program, survey: Survey) -> None:
        super().__init__(inventory, program, survey)
        approach, exit_road = inventory.turn_of[self._links].T
        is_own, groups = np.isin(self._lanes, self._own_lanes), []
        for here in (is_own & (approach == each) for each in np.unique(approach[is_own])):
            exits = np.unique(exit_road[here]).tolist()
            sets = (
                k for size in range(len(exits)) for k in itertools.combinations(exits, size + 1)
            )
            groups += [here & np.isin(exit_road, each) for each in sets]
        members = np.array(groups, bool).reshape(len(groups), len(self._links))
        self._links_by_lane = members[:, None] & (self._lanes == self._own_lanes[:, None])
        self._saturation_flows = self._flows_at(np.ones(len(self._links)))
        self.ratios = members @ self._flows / self._saturation_flows

    def _flows_at(self, paces: Floats) -> Floats:
        by_lane = (self._links_by_lane * paces / self._headways_s).max(axis=2, initial=0.0)
        return np.asarray(by_lane.sum(axis=1))

    def rates_in(self, state: str, beside: str = "") -> Floats:
        rights, paces = self._rights_and_paces(state, beside)
        return self._flows_at(paces * (rights != STOP)) / self._saturation_flows
