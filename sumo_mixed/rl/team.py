"""The controller that stands for all agents, in an environment's episode and in a policy's run."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from sumo_mixed.control import Road
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.rl.cavs import CavAgents
from sumo_mixed.rl.role import Action, Measure, Role, Seen
from sumo_mixed.rl.signals import Padding, SignalAgents
from sumo_mixed.simulation.method import Controller, Needs, StatesRoles
from sumo_mixed.simulation.sight import Sight

Agents = Literal["signals", "cavs", "both"]
Value = TypeVar("Value")
ByRole: TypeAlias = Value | Mapping[str, Value] | None
"""One value, or a dict with one for "signals", "cavs" or each."""
_ROLES = {"signals": ["signals"], "cavs": ["cavs"], "both": ["signals", "cavs"]}


def by_role(what: str, given: Any, agents: str) -> dict[str, Any]:
    """An argument's value for each learned role; None where it gives none."""
    if not isinstance(agents, str) or agents not in _ROLES:
        raise unknown("agents", str(agents), _ROLES)
    roles = _ROLES[agents]
    if not isinstance(given, Mapping):
        if given is not None and len(roles) > 1:
            raise InputError(f'with agents="both", give {what} as {{"signals": ..., "cavs": ...}}')
        return dict.fromkeys(roles, given)
    if strange := [key for key in given if key not in roles]:
        raise unknown(f"learned role in {what}:", str(strange[0]), roles)
    return {role: given.get(role) for role in roles}


def checked_action(agent: str, seen: Seen, action: Any) -> Action:
    """Raises `InputError` for what is no action of this agent."""
    try:
        array = np.asarray(action)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if seen.mask is not None:
        if array.shape == () and array.dtype.kind in "iu" and 0 <= int(array) < len(seen.mask):
            return int(array)
        needed = f"one whole number from 0 to {len(seen.mask) - 1}, the stage"
    elif seen.changes_lanes:
        if array.shape == (2,) and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return float(array[0]), float(array[1])
        needed = "two finite numbers: an acceleration in m/s², and a lane change from -1 to 1"
    else:
        if array.shape in ((), (1,)) and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return float(array.item())
        needed = "one finite acceleration in m/s², as a number or in the shape (1,)"
    raise InputError(f"the action of '{agent}' is {action!r}; it must be {needed}")


class Team(StatesRoles):
    """Asks for actions at each decision. It fills only the roles that it learns."""

    label = "policy"
    is_drawn = False

    def __init__(
        self,
        agents: Agents,
        observation: ByRole[Measure],
        reward: ByRole[Measure],
        interval_s: ByRole[float],
        padding: Padding,
        lane_changes: bool = False,
    ) -> None:
        arguments = {"observation": observation, "reward": reward, "interval_s": interval_s}
        tables = [by_role(what, given, agents) for what, given in arguments.items()]
        self._signals = self._cavs = None
        if agents != "cavs":
            observation, reward, interval_s = (table["signals"] for table in tables)
            self._signals = SignalAgents(observation, reward, interval_s, padding)
        if agents != "signals":
            observation, reward, interval_s = (table["cavs"] for table in tables)
            self._cavs = CavAgents(observation, reward, interval_s, lane_changes)
        elif lane_changes:
            raise InputError('lane_changes is for CAVs; set agents to "cavs" or "both"')
        self.roles: list[Role] = [role for role in (self._signals, self._cavs) if role]
        self._steps = 0

    @abstractmethod
    def choose(self, seen: dict[str, Seen], sight: Sight) -> Mapping[str, Action]:
        """The checked actions. It is also called at the run's end, when they have no effect."""

    def start(self, road: Road) -> None:
        """Refuse a network on which no signal has a choice."""
        if self._signals is not None:
            self._signals.choices(road.junctions)

    def look(self, sight: Sight) -> None:
        """At every step, also when the road is empty."""
        step_s, is_over = sight.truth.step_s, sight.ending is not None
        is_due = [is_over or self._steps % role.steps(step_s) == 0 for role in self.roles]
        self._steps += 1
        if not any(is_due):
            return
        seen: dict[str, Seen] = {}
        for role, is_its_turn in zip(self.roles, is_due, strict=True):
            seen |= role.see(sight, is_its_turn)
        if seen or is_over:
            actions = self.choose(seen, sight)
            for role in self.roles:
                role.act(actions)

    def controller(self) -> Controller:
        signals, cavs = self._signals, self._cavs
        is_own = any(callable(role.observation) or callable(role.reward) for role in self.roles)
        counts_lanes = cavs is None and not is_own
        is_brief = counts_lanes and not self.is_drawn and self.roles[0].observation == "lanes"
        return Controller(
            cavs.drive if cavs else None,
            signals.retime_all if signals else None,
            self.start,
            look=self.look,
            needs=Needs(leaders=not counts_lanes, every_vehicle=not is_brief),
        )
