"""A trained policy as a method."""

import inspect
import re
import uuid
from collections.abc import Callable
from typing import Any

from sumo_mixed.errors import ControllerError, InputError
from sumo_mixed.rl.role import Action, Measure, Seen
from sumo_mixed.rl.signals import Padding
from sumo_mixed.rl.team import Agents, ByRole, Team, by_role, checked_action
from sumo_mixed.simulation.sight import Sight


def _takes_info(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:  # compiled code may have no signature
        pass
    return False


class Policy(Team):
    """A method for `compare` and `run` that acts as in an environment with the same arguments.

    `function(observation)` returns one agent's action. If it requires a second argument, that is
    the agent's `info`, with its name under "agent". `name` labels the method in the results.
    """

    def __init__(
        self,
        function: ByRole[Callable[..., Any]],
        agents: Agents = "signals",
        *,
        observation: ByRole[Measure] = None,
        interval_s: ByRole[float] = None,
        padding: Padding = False,
        name: str = "policy",
        lane_changes: bool = False,
    ) -> None:
        super().__init__(agents, observation, None, interval_s, padding, lane_changes)
        if callable(function) and agents == "both":
            function = {"signals": function, "cavs": function}
        self._functions = by_role("function", function, agents)
        for role, each in self._functions.items():
            if not callable(each):
                raise InputError(f"the policy of {role} is {each!r}; give a function")
        self._takes_info = {role: _takes_info(each) for role, each in self._functions.items()}
        if not re.fullmatch(r"[a-z0-9][a-z0-9.-]*", name) or name == "none":
            raise InputError(
                f"name = {name!r}: use lower-case letters, digits and hyphens, and not 'none'"
            )
        self.label = name

    def __getstate__(self) -> dict[str, Any]:
        # No fingerprint covers weights that a function reads from a file or a module. Making each
        # copy differ keeps a stored run from ever standing in for a policy that has changed.
        return {**vars(self), "_copy": uuid.uuid4().hex}

    def choose(self, seen: dict[str, Seen], sight: Sight) -> dict[str, Action]:
        if sight.ending is not None:
            return {}
        return {agent: self._action(agent, own, sight.truth.time_s) for agent, own in seen.items()}

    def _action(self, agent: str, seen: Seen, time_s: float) -> Action:
        role = "cavs" if seen.mask is None else "signals"
        info = [{"agent": agent, **seen.info(time_s)}] if self._takes_info[role] else []
        action = self._functions[role](seen.observation, *info)
        try:
            return checked_action(agent, seen, action)
        except InputError as error:
            raise ControllerError(f"{error} (at {time_s:g} s)") from None
