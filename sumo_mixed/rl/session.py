"""The environment's end of its episodes, each of which runs in a worker process."""

import functools
import os
import pickle
import weakref
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from sumo_mixed.errors import InputError
from sumo_mixed.rl.episode import Remote, Turn, play
from sumo_mixed.rl.role import Action
from sumo_mixed.study.experiment.comparison import experiment_of, on_source
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.worker import Worker

_LOG_CHARACTERS = 2000


def plan_run(
    source: str | Path,
    team: Remote,
    method: object,
    penetration: float | None,
    settings: Mapping[str, Any] | None,
) -> Run:
    """The run that `compare` or `run` would plot with `team` as its only method."""
    own: object = team
    if method is not None:
        if len(team.roles) > 1:
            raise InputError('with agents="both" no role is left for a method; leave it out')
        own = (team, method) if team.controller().drive else (method, team)
    if isinstance(penetration, list | tuple):
        raise InputError(f"penetration = {penetration}: an environment has one share of CAVs")
    settings = {**(settings or {}), "precision": None, "trajectories": "none", "seeds": 1}
    asked = Request(methods=[own], penetration=penetration, settings=settings)
    experiment = experiment_of(on_source(asked, source))
    runs = experiment.runs()
    plotted = [runs[index] for index in experiment.plotted(runs)] or runs
    return max(plotted, key=lambda run: run.penetration)


def _close(worker: Worker, owner: int) -> None:
    if os.getpid() == owner:  # a fork of the program has a copy of it, and must leave it running
        worker.close()


class Session:
    """Runs one episode at a time. Its process starts on first use, and again after `close`."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.is_running = False
        self._worker: Worker | None = None
        self._owner = os.getpid()

    def __reduce__(self) -> tuple[Any, ...]:
        return Session, (self.run,)

    def begin(self, seed: int, gui: bool = False) -> Turn:
        """Give up any episode, and start this seed's."""
        if self._owner != os.getpid():
            self.close()
        try:
            self.give_up()
        except RuntimeError:  # whatever ended the last episode does not concern the next
            self.close()
        if self._worker is None:
            self._worker, self._owner = Worker(), os.getpid()
            self._end_worker = weakref.finalize(self, _close, self._worker, self._owner)
        task = functools.partial(play, gui=gui), replace(self.run, seed=seed)
        turn: Turn = self._exchange(cloudpickle.dumps(task))
        return turn

    def answer(self, actions: Mapping[str, Action]) -> Turn:
        """Run on to the next decision, or to the end."""
        turn: Turn = self._exchange(pickle.dumps(actions))
        return turn

    def finish(self) -> dict[str, Any]:
        """After the turn that has an ending: the run's columns."""
        return dict(self._exchange(pickle.dumps({})))

    def give_up(self) -> None:
        """End any episode, and keep the process."""
        if self.is_running:
            self._exchange(pickle.dumps(None))

    def _exchange(self, message: bytes) -> Any:
        assert self._worker is not None
        if self._owner != os.getpid():
            raise RuntimeError("this episode began in another process; call reset() in this one")
        try:
            send = self._worker.answer if self.is_running else self._worker.call
            reply = send(message)
        except BaseException:  # after Ctrl-C, nobody knows whose turn it is
            self.close()
            raise
        self.is_running = isinstance(reply.value, Turn)
        if reply.kind is not None:
            raise reply.kind(reply.error)
        if reply.error:
            log = reply.log[-_LOG_CHARACTERS:]
            raise RuntimeError(f"the episode failed: {reply.error}\n{log}".strip())
        return reply.value

    def close(self) -> None:
        """End the process, and all that it started."""
        if self._worker is not None:
            self._end_worker()
        self._worker, self.is_running = None, False
