"""Turns a controller's `Timing` into the states that one signal shows. It never calls SUMO."""

import math
from collections.abc import Callable, Sequence

from sumo_mixed.errors import ControllerError
from sumo_mixed.junction import Timing
from sumo_mixed.simulation.signals.program import Program

EPSILON_S = 1e-6
LONGEST_HOLD_S = 10.0
Showing = tuple[str, float]
"""A state and the time at which it ends."""


def _turners_last(phases: list[tuple[str, float]], turners: list[int]) -> list[tuple[str, float]]:
    """Split a shared yellow in two, and give the second to the turners.

    Under one yellow for both, a turner inside the junction may stop giving way to oncoming traffic.
    """
    (yellow, yellow_s), *clearance = phases
    first = "".join("g" if i in turners else letter for i, letter in enumerate(yellow))
    if "y" not in first:
        return phases
    second = "".join("y" if i in turners else a for i, a in enumerate(first.replace("y", "r")))
    return [(first, yellow_s), (second, yellow_s), *clearance]


class Sequencer:
    """Runs a plan of greens, and keeps every yellow, clearance and minimum green."""

    def __init__(
        self,
        program: Program,
        step_s: float,
        stage: int,
        green_start_s: float,
        change: Sequence[Showing],
        is_occupied: Callable[[Sequence[int]], bool],
    ) -> None:
        """`is_occupied` says whether a vehicle of any of these movements is inside the junction."""
        self._is_occupied = is_occupied
        self._clearing: list[int] = []
        self._hold_until_s = -math.inf
        self._program = program
        self._step_s = step_s
        self.stage = stage
        self.green_start_s = green_start_s
        self._change = list(change)
        self._usual_green_s = [self._on_steps(s.green_s) for s in program.stages]
        self._plan = [(stage, self._usual_green_s[stage])]
        count = range(len(program.stages))
        self._changes = {
            (i, j): [(p.state, self._on_steps(p.duration_s)) for p in program.change(i, j)]
            for i in count
            for j in count
        }

    def _on_steps(self, duration_s: float) -> float:
        return max(math.ceil(duration_s / self._step_s - EPSILON_S), 1) * self._step_s

    def _next(self, stage: int) -> int:
        return (stage + 1) % len(self._program.stages)

    def adopt(self, timing: Timing, now_s: float) -> bool:
        """Replace the plan, and say whether it differs."""
        stages = self._program.stages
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
            while not self._program.can_skip and self._next(plan[-1][0]) != stage:
                plan.append((self._next(plan[-1][0]), 0.0))
            plan.append((int(stage), green_s))
        plan[0] = (self.stage, max(plan[0][1], now_s - self.green_start_s))
        plan = [(s, self._on_steps(max(green_s, stages[s].min_green_s))) for s, green_s in plan]
        differs = plan != self._plan
        self._plan = plan
        return differs

    def advance(self, now_s: float) -> bool:
        """Move on to the state for the step that starts now, and say whether it is a new one."""
        moved = False
        while self._change and self._change[0][1] <= now_s + EPSILON_S:
            state, _ = self._change.pop(0)
            moved = True
            may_hold = not self._change and self._clearing and now_s < self._hold_until_s
            if may_hold and self._is_occupied(self._clearing):
                self.green_start_s = now_s + self._step_s
                self._change.append((state.replace("y", "r"), self.green_start_s))
        if self._change or now_s + EPSILON_S < self.green_start_s + self._plan[0][1]:
            return moved
        ended, green_s = self._plan.pop(0)
        self._usual_green_s[ended] = green_s
        if not self._plan:
            self._plan = [(self._next(ended), self._usual_green_s[self._next(ended)])]
        self.stage = self._plan[0][0]
        self.green_start_s = now_s
        self._clearing = self._program.stranded(ended, self.stage)
        phases = self._changes[ended, self.stage]
        if phases and self._clearing and self._is_occupied(self._clearing):
            phases = _turners_last(phases, self._clearing)
        for state, duration_s in phases:
            self.green_start_s += duration_s
            self._change.append((state, self.green_start_s))
        self._hold_until_s = self.green_start_s + LONGEST_HOLD_S
        return True

    @property
    def showing_stage(self) -> int:
        """The stage that has green, or -1 during a change."""
        return -1 if self._change else self.stage

    @property
    def firm_until_s(self) -> float:
        """Until then no timing can alter what is shown."""
        if self._change and self._clearing:
            return self.green_start_s - self._step_s
        return self.green_start_s + self._program.stages[self.stage].min_green_s

    def forecast(self) -> tuple[list[Showing], list[Showing]]:
        """What the plan will show, and then one cycle that is assumed to repeat."""
        greens = dict(enumerate(self._usual_green_s)) | dict(self._plan)
        order = [(self._plan[-1][0] + 1 + i) % len(greens) for i in range(len(greens))]
        shown = list(self._change)
        time_s, before, planned = self.green_start_s, None, 0
        for index, (stage, green_s) in enumerate(self._plan + [(s, greens[s]) for s in order]):
            if index == len(self._plan):
                planned = len(shown)
            if before is not None:
                for state, duration_s in self._changes[before, stage]:
                    time_s += duration_s
                    shown.append((state, time_s))
            time_s += green_s
            shown.append((self._program.states[stage], time_s))
            before = stage
        return shown[:planned], shown[planned:]
