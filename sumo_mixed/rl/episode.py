"""An episode, in its worker process: an ordinary run whose controller asks the environment."""

from typing import Any, NamedTuple

from sumo_mixed.control import Road
from sumo_mixed.rl.role import Action, Seen
from sumo_mixed.rl.team import Team
from sumo_mixed.simulation.sight import Ending, Outline, Sight, Snapshot
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.conversation import ask


class Turn(NamedTuple):
    """A question to the environment. The answer is the actions, or None to give the run up."""

    time_s: float
    seen: dict[str, Seen]
    rewards: dict[str, float]
    ending: Ending | None
    snapshot: Snapshot | None
    outline: Outline | None
    """Only with an episode's first snapshot."""
    loop_cavs: int
    """The number of CAVs on a closed road, and 0 on any other."""


class _GivenUp(BaseException):
    """Unwinds a run, past anything that handles errors."""


class Remote(Team):
    """Its actions come from the process that holds the environment."""

    _has_sent_outline = False

    def start(self, road: Road) -> None:
        super().start(road)
        self._loop_cavs = sum(road.loop_vehicles)

    def choose(self, seen: dict[str, Seen], sight: Sight) -> dict[str, Action]:
        rewards = {name: r for role in self.roles for name, r in role.rewards(sight).items()}
        snapshot = sight.snapshot() if self.is_drawn else None
        outline = sight.outline() if self.is_drawn and not self._has_sent_outline else None
        self._has_sent_outline = True
        time_s = sight.truth.time_s
        turn = Turn(time_s, seen, rewards, sight.ending, snapshot, outline, self._loop_cavs)
        actions: dict[str, Action] | None = ask(turn)
        if actions is None:
            raise _GivenUp
        return actions


def play(run: Run, gui: bool) -> dict[str, Any] | None:
    """The run's columns of runs.csv, unless it was given up."""
    try:
        metrics = run.execute(gui).metrics
    except _GivenUp:
        return None
    return {
        **run.identity,
        **{k: v if isinstance(v, int) else float(v) for k, v in metrics.items()},
    }
