"""What signals and CAVs have in common as agents."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.simulation.sight import Sight
from sumo_mixed.traffic import Traffic

Observation = NDArray[np.float32]
Mask = NDArray[np.int8]
Action = float | tuple[float, float]
"""A stage, an acceleration, or that with a lane change."""
Measure = str | Callable[[Traffic, Any], Any]
"""A name, or a function of the traffic and the agent: its `Junction`, or a CAV's row."""


class Seen(NamedTuple):
    """What one agent has to choose from."""

    observation: Observation
    mask: Mask | None = None
    """Only a signal has one."""
    changes_lanes: bool = False

    def info(self, time_s: float) -> dict[str, Any]:
        """The agent's `info`."""
        mask = {} if self.mask is None else {"action_mask": self.mask.copy()}
        return {"time_s": time_s, **mask}


def _checked(what: str, given: Measure | None, names: tuple[str, ...]) -> Measure:
    if given is None:
        return names[0]
    if callable(given) or given in names:
        return given
    raise unknown(what, str(given), names)


def _finite(what: str, value: Any, agent: str, time_s: float) -> NDArray[np.float64]:
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not (np.abs(numbers) <= np.finfo(np.float32).max).all():
        raise InputError(
            f"the {what} of '{agent}' at {time_s:g} s is {value!r}, and must be finite numbers; "
            "in Traffic, a distance to nothing is infinite"
        )
    return numbers


def own_observation(value: Any, agent: str, time_s: float) -> Observation:
    """What a user's function returned, checked."""
    return np.atleast_1d(_finite("observation", value, agent, time_s)).astype(np.float32)


def own_reward(value: Any, agent: str, time_s: float) -> float:
    """What a user's function returned, checked."""
    if (numbers := _finite("reward", value, agent, time_s)).size != 1:
        raise InputError(f"the reward of '{agent}' has {numbers.size} numbers; return one")
    return float(numbers.item())


class Role(ABC):
    """All the agents of one kind, through one run. The first of each list of names is a default."""

    NAME: ClassVar[str]
    OBSERVATIONS: ClassVar[tuple[str, ...]]
    REWARDS: ClassVar[tuple[str, ...]]
    INTERVAL_S: ClassVar[float]

    def __init__(
        self, observation: Measure | None, reward: Measure | None, interval_s: float | None
    ) -> None:
        self.observation = _checked(f"observation of {self.NAME}", observation, self.OBSERVATIONS)
        self.reward = _checked(f"reward of {self.NAME}", reward, self.REWARDS)
        self._interval_s = self.INTERVAL_S if interval_s is None else interval_s
        if not (isinstance(self._interval_s, int | float) and 0 < self._interval_s < math.inf):
            raise InputError(f"interval_s = {interval_s!r}: give a number of seconds above 0")

    def steps(self, step_s: float) -> int:
        """Between decisions: the interval, rounded up to whole steps."""
        return max(math.ceil(self._interval_s / step_s - 1e-9), 1)

    @abstractmethod
    def see(self, sight: Sight, is_due: bool) -> dict[str, Seen]:
        """The agents that there are now. `is_due` is false when only the other role decides."""

    @abstractmethod
    def rewards(self, sight: Sight) -> dict[str, float]:
        """For the agents of the latest `see`."""

    @abstractmethod
    def act(self, actions: Mapping[str, Action]) -> None:
        """Take the checked actions for the latest `see`. They may include the other role's."""
