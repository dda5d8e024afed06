"""Turns a controller's `Timing` into the states that one signal shows. It never calls SUMO."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from sumo_mixed.arrays import Bools
from sumo_mixed.errors import ControllerError
from sumo_mixed.junction import Call, Timing
from sumo_mixed.simulation.settings import SignalSettings
from sumo_mixed.simulation.signals.order import called_rights, first_called
from sumo_mixed.simulation.signals.program import Program
from sumo_mixed.simulation.signals.states import EPSILON_S, GO, Showing, rights, showing
from sumo_mixed.simulation.signals.stepped import (
    LONGEST_HOLD_S,
    Stepped,
    course,
    on_steps,
    red_limit,
    stepped_change,
)
from sumo_mixed.simulation.signals.windows import Forecast

_NO_RULES = SignalSettings()


def _last_red(states: Sequence[str]) -> int:
    """The place of the last that is red for all, or -1."""
    return max((place for place, state in enumerate(states) if set(state) == {"r"}), default=-1)


class Sequencer:
    """Runs a plan of greens, and keeps every yellow, intergreen and minimum green."""

    def __init__(
        self,
        program: Program,
        step_s: float,
        stage: int,
        green_start_s: float,
        running: Sequence[Showing],
        is_occupied: Callable[[Sequence[int]], bool],
        rules: SignalSettings = _NO_RULES,
    ) -> None:
        """`running` is what is left of the change into `stage`.

        `is_occupied` says whether a vehicle of any of these movements is inside the junction,
        or too near to stop before it.
        """
        self.program, self._step_s, self._is_occupied = program, step_s, is_occupied
        self.stage, self.green_start_s = stage, green_start_s
        self.calls: tuple[Call, ...] = ()
        """The crossings at which someone waits."""
        self._keeps_order, self._limit = rules.order == "cyclic", red_limit(program, step_s, rules)
        self._is_called = self._is_standing = np.zeros(len(program.states[0]), bool)
        self._called_at_s = np.full(len(self._is_called), np.inf)
        self.usual_green_s = [on_steps(each.green_s, step_s) for each in program.stages]
        """Each stage's latest green."""
        self._plan = [(stage, self.usual_green_s[stage])]
        self._running, self._opening = list(running), 0
        self._stranded: tuple[int, ...] = ()
        self._red_s, self._longest_red_s = 0.0, rules.max_red_s or math.inf
        self._cleared, self._hold_until_s = "", -math.inf
        self._cycle_s = sum(each.green_s for each in program.stages)
        self._cycle_s += sum(phase.duration_s for phases in program.after for phase in phases)
        into = self._change((stage - 1) % len(program.stages), stage)
        began_s = green_start_s - sum(phase.duration_s for phase in into.change.phases)
        self._ended_s = np.fmax(began_s + into.end_s, -np.inf)

    def _change(self, start: int, end: int, turners_last: bool = False) -> Stepped:
        return stepped_change(self.program, self._step_s, start, end, turners_last)

    def adopt(self, timing: Timing, now_s: float) -> bool:
        """Replace the plan, and say whether it differs."""
        program, stages = self.program, self.program.stages
        plan = [(self.stage, 0.0)]
        for stage, green_s in timing.greens:
            if stage not in range(len(stages)) or not 0 <= green_s < math.inf:
                raise ControllerError(
                    f"a timing has ({stage}, {green_s}); it needs a stage from 0 to "
                    f"{len(stages) - 1} and a finite green of 0 s or more"
                )
            if stage == plan[-1][0]:
                plan[-1] = (int(stage), plan[-1][1] + green_s)
                continue
            while not program.moves[plan[-1][0], int(stage)]:
                plan.append((program.towards(plan[-1][0], int(stage)), 0.0))
            plan.append((int(stage), green_s))
        if len(stages) == 1:  # its red is for traffic that is not simulated, so it must come
            plan[0] = (0, min(plan[0][1], stages[0].max_green_s))
        plan[0] = (self.stage, max(plan[0][1], now_s - self.green_start_s))
        plan = [(s, on_steps(max(g, stages[s].min_green_s), self._step_s)) for s, g in plan]
        red_s = self._checked_red_s(timing.red_s) if timing.red_s else 0.0
        differs = plan != self._plan or red_s != self._red_s
        self._plan, self._red_s = plan, red_s
        return differs

    def _checked_red_s(self, red_s: float) -> float:
        if not 0 <= red_s < math.inf:
            raise ControllerError(
                f"a timing has red_s = {red_s}; give a finite time of 0 s or more"
            )
        if len(self.program.stages) > 1 or _last_red(self._states_between()) < 0:
            raise ControllerError(
                "a timing has red_s, which is for a signal whose program has one green and a red"
            )
        return min(red_s, self._longest_red_s - self._step_s)

    def _states_between(self) -> list[str]:
        return [phase.state for phase in self._change(0, 0).change.phases]

    def _more_red_s(self) -> float:
        """What a meter's red has over its program's."""
        usual_s = sum(phase.duration_s for phase in self._change(0, 0).change.phases)
        return max(round((self._red_s - usual_s) / self._step_s), 0) * self._step_s

    def detect(self, is_called: Bools, is_standing: Bools, may_wait: Bools, now_s: float) -> None:
        """Note for which movements a vehicle is near the line, and for which one stands there.

        The longest red goes by `may_wait`, which adds those where the sensors cannot rule one out.
        """
        self._is_called, self._is_standing = is_called, is_standing
        if self.calls:
            self._is_called = is_called.copy()
            self._is_called[[call.movement for call in self.calls]] = True
        if self._limit is not None:
            waits = (self._is_called | may_wait) > showing(self.state, GO)
            self._called_at_s = np.where(waits, np.minimum(self._called_at_s, now_s), np.inf)

    def _called(self) -> Bools:
        return called_rights(self.program, self.stage, self._is_called, self._is_standing)

    def first_called(self) -> int | None:
        """The next stage on the way to those that anyone calls, as of the latest `detect`."""
        return first_called(self.program, self.stage, self._called())

    def advance(self, now_s: float) -> bool:
        """Move on to the state for the step that starts now, and say whether anything changed."""
        moved = False
        while self._running and self._running[0][1] <= now_s + EPSILON_S:
            del self._running[0]
            moved = True
            if (
                self._may_hold(len(self._running) + 1, now_s)
                and len(self._running) == self._opening
            ):
                self._hold(now_s)
        if self._running or now_s + EPSILON_S < self.green_start_s + self._green_s(now_s):
            return moved
        following = self._following(now_s)
        needs_s = self._change(self.stage, following).needs_s
        # A right that ended before a brief stage may still be clearing.
        if (self._ended_s + needs_s).max() > now_s + EPSILON_S:
            self._plan[0] = (self.stage, now_s + self._step_s - self.green_start_s)
        else:
            self._begin_change(following, now_s)
        return True

    def _may_hold(self, phases_left: int, now_s: float) -> bool:
        return bool(self._stranded) and phases_left > self._opening and now_s < self._hold_until_s

    def _hold(self, now_s: float) -> None:
        start_s = self.green_start_s + self._step_s
        if self._limit and not self._limit.can_start(self.stage, start_s - self._called_at_s):
            return
        if self._is_occupied(self._stranded):
            later = [(state, until_s + self._step_s) for state, until_s in self._running]
            self._running = [(self._cleared, now_s + self._step_s), *later]
            self._ended_s[(self._ended_s > now_s - EPSILON_S) & rights(self._cleared)] += (
                self._step_s
            )
            self.green_start_s = start_s

    def _unserved(self, stage: int) -> list[Call]:
        return [call for call in self.calls if not self.program.stages[stage].serves[call.movement]]

    def _green_s(self, now_s: float) -> float:
        """The planned green, cut to its maximum for a walker, and to its minimum after a cycle.

        It is also cut to its minimum when a caller's red would otherwise pass the limit.
        """
        stage = self.program.stages[self.stage]
        if self._limit and self._limit.is_up(self.stage, now_s - self._called_at_s):
            return on_steps(stage.min_green_s, self._step_s)
        if not (self.calls and (waiting := self._unserved(self.stage))):
            return self._plan[0][1]
        is_overdue = now_s - min(call.since_s for call in waiting) >= self._cycle_s
        limit_s = stage.min_green_s if is_overdue else stage.max_green_s
        return min(self._plan[0][1], on_steps(limit_s, self._step_s))

    def _following(self, now_s: float) -> int:
        """The planned stage, unless that would pass over one whose callers may not be passed."""
        program, stage = self.program, self.stage
        planned = self._plan[1][0] if len(self._plan) > 1 else program.next(stage)
        called = self._called() & self._keeps_order
        called[[call.movement for call in self._unserved(planned)]] = True
        is_open = program.open_moves(stage, called)
        if self._limit is not None:
            late = self._limit.late(stage, now_s - self._called_at_s)
            is_open &= ~late.any(axis=1)
            called[: late.shape[1]] |= late[planned]
        if is_open[planned]:
            return planned
        served = (program.granted & called).sum(axis=1)
        return program.best_move(stage, is_open, program.distances[:, planned], -served)

    def _begin_change(self, following: int, now_s: float) -> None:
        ended, self.stage = self.stage, following
        self.usual_green_s[ended] = on_steps(now_s - self.green_start_s, self._step_s)
        # A green of the program's own length ends as the program ends it.
        programmed_s = on_steps(self.program.stages[ended].green_s, self._step_s)
        is_as_programmed = self.usual_green_s[ended] == programmed_s
        del self._plan[0]
        if not self._plan:
            self._plan = [(following, self.usual_green_s[following])]
        elif self._plan[0][0] != following:
            shortest_s = on_steps(self.program.stages[following].min_green_s, self._step_s)
            self._plan.insert(0, (following, shortest_s))
        stepped = self._change(ended, following)
        if stepped.change.stranded and self._is_occupied(stepped.change.stranded):
            stepped = self._change(ended, following, turners_last=True)
        self._ended_s = np.fmax(self._ended_s, now_s + stepped.end_s)
        phases, closing, self._cleared, self._stranded = stepped.change
        if self.program.is_cycle and following == self.program.next(ended) and is_as_programmed:
            self._stranded = ()
        self._opening, self.green_start_s = len(phases) - closing, now_s
        red = _last_red(self._states_between()) if self._red_s else -1
        for place, phase in enumerate(phases):
            self.green_start_s += phase.duration_s + (self._more_red_s() if place == red else 0.0)
            self._running.append((phase.state, self.green_start_s))
        self._hold_until_s = now_s + sum(p.duration_s for p in phases[:closing]) + LONGEST_HOLD_S

    @property
    def planned_end_s(self) -> float:
        """When the plan ends this green."""
        return self.green_start_s + self._plan[0][1]

    @property
    def state(self) -> str:
        """What the signal shows."""
        return self._running[0][0] if self._running else self.program.states[self.stage]

    @property
    def showing_stage(self) -> int:
        """The stage that has green, or -1 during a change."""
        return -1 if self._running else self.stage

    @property
    def firm_until_s(self) -> float:
        """Until then no timing can alter what is shown."""
        if self._may_hold(len(self._running), -math.inf):
            return self._running[-1 - self._opening][1] - self._step_s
        return self.green_start_s + self.program.stages[self.stage].min_green_s

    def forecast(self) -> Forecast:
        """What the plan will show, and then one cycle that is assumed to repeat."""
        stages, planned_s = zip(*self._plan, strict=True)
        states, lengths_s, slots, cycle = course(self.program, self._step_s, stages)
        latest_s = self.usual_green_s.copy()
        for stage, green_s in self._plan:
            latest_s[stage] = green_s
        lengths_s, planned = lengths_s.copy(), slots[len(stages) - 1] + 1
        greens_s = (*planned_s, *(latest_s[stage] for stage in cycle))
        for slot, green_s in zip(slots, greens_s, strict=True):
            lengths_s[slot] = green_s
        if self._red_s:
            for slot in slots:
                if (red := slot + 1 + _last_red(self._states_between())) < len(lengths_s):
                    lengths_s[red] += self._more_red_s()
        lengths_s[0] += self.green_start_s
        if not self._running:
            return Forecast(states, list(accumulate(lengths_s)), planned)
        running, ends_s = zip(*self._running, strict=True)
        return Forecast(running + states, [*ends_s, *accumulate(lengths_s)], len(running) + planned)
