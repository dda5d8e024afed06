"""The Gymnasium environment."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.error import ResetNeeded

from sumo_mixed.errors import InputError
from sumo_mixed.rl.parallel import TrafficEnv, parallel_env
from sumo_mixed.rl.role import Mask, Observation
from sumo_mixed.rl.team import Agents


class SingleEnv(gymnasium.Env[Observation, Any]):
    """A parallel environment that has one agent."""

    def __init__(self, parallel: TrafficEnv) -> None:
        self._parallel = parallel
        self.metadata, self.render_mode = dict(parallel.metadata), parallel.render_mode
        self._agent = self._only(parallel.first_agents)
        self._process = os.getpid()
        self._mask: Mask | None = None
        self.observation_space = parallel.observation_space(self._agent)
        self.action_space = parallel.action_space(self._agent)

    def __getstate__(self) -> dict[str, Any]:
        """A copy draws seeds of its own."""
        return {**vars(self), "_np_random": None, "_np_random_seed": None}

    def _only(self, agents: Collection[str]) -> str:
        first, *others = agents
        if others:
            self.close()
            raise InputError(
                f"single_env needs one agent, and here '{others[0]}' is one as well as '{first}'; "
                "use parallel_env"
            )
        return first

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start the traffic that `compare` has for `seed`. Without one, draw a seed."""
        if self._process != os.getpid():  # a fork is a copy too
            vars(self).update(self.__getstate__(), _process=os.getpid())
        super().reset(seed=seed)
        self._parallel.np_random = self.np_random
        observations, infos = self._parallel.reset(seed)
        self._agent = agent = self._only(observations)
        self._mask = infos[agent].get("action_mask")
        return observations[agent], infos[agent]

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Run on to the agent's next decision."""
        observations, rewards, ended, cut, infos = self._parallel.step({self._agent: action})
        agent = self._only(observations)
        self._mask = infos[agent].get("action_mask")
        return observations[agent], rewards[agent], ended[agent], cut[agent], infos[agent]

    def action_masks(self) -> Mask:
        """A signal's latest mask, under the name by which sb3-contrib asks for it."""
        if self._mask is None:
            raise ResetNeeded("only a signal has a mask, and only after reset()")
        return self._mask.copy()

    def render(self) -> Any:
        """The latest moment, under `rgb_array`."""
        return self._parallel.render()

    def close(self) -> None:
        """End the environment's processes."""
        self._parallel.close()


def single_env(source: str | Path, agents: Agents = "signals", **options: Any) -> SingleEnv:
    """A Gymnasium environment, for one signal or one CAV. The arguments are `parallel_env`'s."""
    options["cavs_join_late"] = True
    return SingleEnv(parallel_env(source, agents, **options))
