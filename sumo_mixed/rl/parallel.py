"""The PettingZoo environment."""

import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.rl.cavs import MAX_ACCEL_M_S2, cav_name
from sumo_mixed.rl.episode import Remote, Turn
from sumo_mixed.rl.role import Action, Measure, Observation, Seen
from sumo_mixed.rl.session import Session, plan_run
from sumo_mixed.rl.signals import Padding
from sumo_mixed.rl.team import Agents, ByRole, checked_action
from sumo_mixed.simulation.sight import Outline

if TYPE_CHECKING:
    from sumo_mixed.rl.drawing import Drawing

RENDER_MODES = ["rgb_array", "human"]
DRAWN_SEEDS = range(1_000_001, 2**31)
"""Above any that a sweep can use, so that `compare` tests on traffic that training never saw."""
_ANY_CAV = ""
_SPARE_SD = 5
"""Names are kept for a seed that has this many standard deviations more CAVs than the first."""
Infos = dict[str, dict[str, Any]]
Step = tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]


def _kind(agent: str, seen: Seen) -> str:
    """Each signal has spaces of its own, and all CAVs share theirs."""
    return _ANY_CAV if seen.mask is None else agent


class TrafficEnv(ParallelEnv):  # type: ignore[misc]
    """`possible_agents` has the signals, and a name for each CAV that an episode may have."""

    def __init__(
        self, session: Session, team: Remote, render_mode: str | None, cavs_join_late: bool = False
    ) -> None:
        self._session, self.render_mode, self._cavs_join_late = session, render_mode, cavs_join_late
        self.metadata = {"name": "sumo_mixed_v0", "render_modes": RENDER_MODES, "render_fps": 10}
        self._generator: tuple[int, np.random.Generator] | None = None
        """With the process that made it."""
        self.agents: list[str] = []
        self._awaited: dict[str, Seen] = {}
        """The agents whose CAVs have yet to enter."""
        self._observation_spaces: dict[str, spaces.Box] = {}
        self._action_spaces: dict[str, spaces.Space[Any]] = {}
        self._outline: Outline | None = None
        self._drawing: Drawing | None = None
        try:
            self._find_spaces(team)
        except BaseException:
            session.close()
            raise

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets a process of its own and seeds of its own, and starts with `reset`."""
        return {**vars(self), "agents": [], "_drawing": None, "_generator": None}

    @property
    def np_random(self) -> np.random.Generator:
        """Draws the seeds. A fork of the program gets a new one, as a copy does."""
        if self._generator is None or self._generator[0] != os.getpid():
            self._generator = os.getpid(), seeding.np_random()[0]
        return self._generator[1]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._generator = os.getpid(), generator

    def _begin(self, seed: int, gui: bool) -> Turn:
        turn = self._session.begin(seed, gui)
        self._outline = turn.outline
        return turn

    def _find_spaces(self, team: Remote) -> None:
        """Only a run can tell a junction's lanes, or the length of a user's observation."""
        roles = {role.NAME: role for role in team.roles}
        turn = self._begin(1, gui=False)
        while "cavs" in roles and all(seen.mask is not None for seen in turn.seen.values()):
            if turn.ending is not None or self._session.run.penetration == 0:
                raise InputError("no CAV enters this network; raise penetration")
            turn = self._session.answer({})
        self._cavs = list(map(cav_name, range(self._most_cavs(turn) if "cavs" in roles else 0)))
        self._session.give_up()
        self._turn, self.first_agents = turn, list(turn.seen)
        signals = [agent for agent, seen in turn.seen.items() if seen.mask is not None]
        self.possible_agents = [*signals, *self._cavs]
        self._possible = frozenset(self.possible_agents)
        for agent, seen in turn.seen.items():
            kind, shape = _kind(agent, seen), seen.observation.shape
            if seen.mask is None:
                role, low = roles["cavs"], -1.0
                most = np.array([MAX_ACCEL_M_S2, 1][: 1 + seen.changes_lanes], np.float32)
                self._action_spaces[kind] = spaces.Box(-most, most)
            else:
                role, low = roles["signals"], 0.0
                self._action_spaces[kind] = spaces.Discrete(len(seen.mask))
            bounds = (-np.inf, np.inf) if callable(role.observation) else (low, 1.0)
            self._observation_spaces[kind] = spaces.Box(*bounds, shape)

    def _most_cavs(self, turn: Turn) -> int:
        """Plays the episode to its end without a command, unless the road is closed."""
        if turn.loop_cavs:
            return turn.loop_cavs
        names: set[str] = set()
        while turn.ending is None:
            names.update(agent for agent, seen in turn.seen.items() if seen.mask is None)
            turn = self._session.answer({})
        count = np.fmax(len(names), self._session.finish()["cavs"])  # some may not have got in
        # Two seeds' counts of random arrivals differ with twice the variance of one.
        return int(count + _SPARE_SD * (math.sqrt(2 * count) + 1))

    def _kind_named(self, agent: str) -> str:
        if agent in self._action_spaces:
            return agent
        if _ANY_CAV in self._action_spaces and str(agent).startswith("cav_"):
            return _ANY_CAV
        raise unknown("agent", str(agent), self.possible_agents)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._observation_spaces[self._kind_named(agent)]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self._action_spaces[self._kind_named(agent)]

    def _listed(self, turn: Turn) -> Turn:
        """This turn, or the next that concerns any of `possible_agents`, without other CAVs."""
        while not turn.seen.keys() <= self._possible:
            warnings.warn(
                "this episode has more CAVs than possible_agents has names; SUMO drives the rest",
                stacklevel=3,
            )
            turn = turn._replace(seen={a: s for a, s in turn.seen.items() if a in self._possible})
            if not (turn.seen or turn.ending):
                turn = self._session.answer({})
        return turn

    def _take(self, turn: Turn) -> None:
        self._turn = turn
        for agent, seen in turn.seen.items():
            usual = self._observation_spaces[_kind(agent, seen)].shape
            if seen.observation.shape != usual:
                raise InputError(
                    f"the observation of '{agent}' has the shape {seen.observation.shape} at "
                    f"{turn.time_s:g} s, but began as {usual}; it must keep its shape"
                )
        self._awaited = {a: seen for a, seen in self._awaited.items() if a not in turn.seen}
        self.agents = [] if turn.ending else [*turn.seen, *self._awaited]

    def _infos(self, everyone: Mapping[str, Seen], more: Mapping[str, Any]) -> Infos:
        infos = {a: {**seen.info(self._turn.time_s), **more} for a, seen in everyone.items()}
        for agent, seen in everyone.items():
            if seen.mask is None:
                infos[agent]["on_road"] = agent in self._turn.seen
        return infos

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """Start the traffic that `compare` has for `seed`. Without one, draw a seed."""
        if seed is not None:
            seed = int(seed) if isinstance(seed, np.integer) else seed
            self.np_random, _ = seeding.np_random(seed)
        if seed is None or seed >= DRAWN_SEEDS.stop:  # SUMO's seeds have 31 bits
            seed = int(self.np_random.integers(DRAWN_SEEDS.start, DRAWN_SEEDS.stop))
        self.agents, self._awaited = [], {}
        turn = self._listed(self._begin(seed, gui=self.render_mode == "human"))
        if turn.ending is not None:
            raise InputError(f"with seed {seed} the run ends before any agent has a choice")
        if self._cavs and not self._cavs_join_late:
            blank = Seen(np.zeros(self._observation_spaces[_ANY_CAV].shape, np.float32))
            self._awaited = dict.fromkeys(self._cavs, blank)
        self._take(turn)
        everyone = turn.seen | self._awaited
        observations = {agent: seen.observation.copy() for agent, seen in everyone.items()}
        return observations, self._infos(everyone, {"seed": seed})

    def _checked(self, actions: Mapping[str, Any]) -> dict[str, Action]:
        if not isinstance(actions, Mapping):
            raise InputError(f"the actions are {actions!r}; give a dict with one for each agent")
        seen = self._turn.seen
        for agent in actions.keys() - self._possible:
            raise unknown("agent", str(agent), self.agents)
        if missing := [agent for agent in seen if agent not in actions]:
            raise InputError(f"there is no action for '{missing[0]}'; give one for each agent")
        return {agent: checked_action(agent, own, actions[agent]) for agent, own in seen.items()}

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Run on to the next decision that any agent has. A refused action changes nothing."""
        if not self.agents:
            if self._turn.ending is not None and not actions:
                return {}, {}, {}, {}, {}  # SuperSuit's black_death learns of the end only so
            raise ResetNeeded("no episode is running; call reset()")
        actions, before = self._checked(actions), self._turn.seen | self._awaited
        acted = self._turn.seen.keys()
        self.agents = []  # in case the episode fails
        turn = self._listed(self._session.answer(actions))
        self._take(turn)
        columns = self._session.finish() if turn.ending else {}
        # A CAV that has left repeats its last observation. One that comes at the end never acts.
        everyone = {a: turn.seen.get(a, seen) for a, seen in before.items()}
        everyone |= {} if turn.ending else turn.seen
        is_empty = turn.ending == "road is empty"
        has_ended = {a: is_empty or (a in acted and a not in turn.seen) for a in everyone}
        return (
            {agent: seen.observation.copy() for agent, seen in everyone.items()},
            {agent: turn.rewards.get(agent, 0.0) if agent in acted else 0.0 for agent in everyone},
            has_ended,
            {agent: turn.ending is not None and not has_ended[agent] for agent in everyone},
            self._infos(everyone, columns),
        )

    def render(self) -> NDArray[np.uint8] | None:
        """The latest moment, under `rgb_array`. Under `human`, sumo-gui shows every step."""
        if self._outline is None or self._turn.snapshot is None:
            return None
        if self._drawing is None:
            from sumo_mixed.rl.drawing import Drawing

            self._drawing = Drawing(self._outline)
        return self._drawing.frame(self._turn.snapshot)

    def close(self) -> None:
        """End the environment's processes."""
        self.agents = []
        self._session.close()


def parallel_env(
    source: str | Path,
    agents: Agents = "signals",
    *,
    method: object = None,
    penetration: float | None = None,
    settings: Mapping[str, Any] | None = None,
    observation: ByRole[Measure] = None,
    reward: ByRole[Measure] = None,
    interval_s: ByRole[float] = None,
    padding: Padding = False,
    render_mode: str | None = None,
    cavs_join_late: bool = False,
    lane_changes: bool = False,
) -> TrafficEnv:
    """A PettingZoo environment on a .sumocfg, a built-in network, or a study.

    `method` fills the role that is not learned. `observation` and `reward` are names, or functions
    of the `Traffic` and the agent: its `Junction`, or a CAV's row. `padding` gives all signals the
    same spaces: True for this network's largest, or `(stages, lanes)`. With `cavs_join_late`, a
    CAV is in `agents` only while it is on the road. With `lane_changes`, its action has a second
    number: above 0.5 it changes to the left, below -0.5 to the right, and otherwise it stays.
    """
    if render_mode is not None and render_mode not in RENDER_MODES:
        raise unknown("render_mode", str(render_mode), RENDER_MODES)
    team = Remote(agents, observation, reward, interval_s, padding, lane_changes)
    team.is_drawn = render_mode == "rgb_array"
    session = Session(plan_run(source, team, method, penetration, settings))
    return TrafficEnv(session, team, render_mode, cavs_join_late)
