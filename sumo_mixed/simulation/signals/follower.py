"""Follows a program that SUMO runs, and forecasts what it will show."""

import math
from typing import Any

from sumo_mixed.simulation.signals.nema import NemaPrograms
from sumo_mixed.simulation.signals.program import read_program
from sumo_mixed.simulation.signals.states import EPSILON_S, Phase, Showing, fitted
from sumo_mixed.simulation.signals.windows import Forecast
from sumo_mixed.simulation.sumo.connection import Sumo

_STATIC, _ACTUATED, _DELAY_BASED = _CYCLIC = 0, 3, 5
"""SUMO's numbers for the kinds of program that run through their phases in order."""
_NEMA = 4


def phases_of(logic: Any, movements: int) -> tuple[Phase, ...]:
    """Those of a program that TraCI reports."""
    return tuple(
        Phase(fitted(p.state, movements), p.duration, p.minDur, p.maxDur) for p in logic.phases
    )


class Follower:
    """The program that a signal runs at this moment. A switch to another needs a new follower."""

    def __init__(
        self, sumo: Sumo, name: str, crossing_m: tuple[float, ...], nema: NemaPrograms
    ) -> None:
        self._tls, self._name, self._step_s = sumo.trafficlight, name, sumo.simulation.getDeltaT()
        self.program_id: str = self._tls.getProgram(name)
        logics = self._tls.getAllProgramLogics(name)
        logic = next(each for each in logics if each.programID == self.program_id)
        self._count = len(crossing_m)
        self.phases = phases_of(logic, self._count)
        # An actuated program names each phase's successor even where it is simply the next one.
        count = len(logic.phases)
        in_order = all(set(p.next) <= {(i + 1) % count} for i, p in enumerate(logic.phases))
        self.is_cyclic = in_order and logic.type in _CYCLIC
        self.is_fixed = in_order and logic.type == _STATIC
        self.is_dark = all(set(phase.state) <= set("Oo") for phase in logic.phases)
        self.has_others = len(logics) > 1
        """Whether the signal has more programs, to which a WAUT may switch it at any step."""
        rings = nema.read(name, self.program_id, crossing_m) if logic.type == _NEMA else None
        self.program = rings or read_program(
            self.phases if self.is_cyclic else (), crossing_m, not self.is_fixed
        )
        self.can_hand_over = self.is_cyclic
        """A NEMA program can only while it shows a stage, as its rings change on their own."""
        self._expected_s = [phase.duration_s for phase in self.phases]
        self._seen: tuple[Any, ...] = ()
        self._running = (-1, 0.0)
        self._exact = (-1, -math.inf)
        self._forecast = Forecast((), (), 0)
        self.firm_until_s = self.wake_s = -math.inf
        """`follow` has no news before `wake_s`."""
        self.stage, self.green_start_s = 0, 0.0
        self.running: list[Showing] = []
        """What is left of the change into `stage`."""

    @property
    def state(self) -> str:
        """What the signal will show in the coming step."""
        return self._forecast.states[0]

    @property
    def showing_stage(self) -> int:
        """The stage that had green in the latest step, or -1."""
        if self.is_cyclic:
            return self.program.stage_of_phase[int(self._tls.getPhase(self._name))]
        return self._stage_showing(self._tls.getRedYellowGreenState(self._name))

    def _stage_showing(self, state: str) -> int:
        state, states = fitted(state, self._count), self.program.states
        return states.index(state) if state in states else -1

    def forecast(self) -> Forecast:
        """The present phase, and then one cycle that is assumed to repeat."""
        return self._forecast

    def follow(self, now_s: float) -> bool:
        """Read where the program stands, and say whether the forecast has changed."""
        tls, name = self._tls, self._name
        phase, end_s = tls.getPhase(name), tls.getNextSwitch(name)
        if self.is_fixed:
            end_s = self._exact_end_s(phase, end_s)
        is_due = end_s < now_s + self._step_s - EPSILON_S
        seen = (phase, end_s, is_due, self.is_cyclic or tls.getRedYellowGreenState(name))
        if seen == self._seen:
            return False
        if not self.is_cyclic:
            self._seen, self.firm_until_s = seen, now_s
            state = fitted(tls.getRedYellowGreenState(name), self._count)
            stage = self._stage_showing(state)
            if stage >= 0 and not (self.can_hand_over and stage == self.stage):
                self.stage, self.green_start_s = stage, now_s
            self.can_hand_over = stage >= 0
            # All that is known of such a program is that a yellow ends in red.
            end_s = max(end_s, now_s + self._step_s)
            later = state.replace("y", "r").replace("Y", "r")
            self._forecast = Forecast((state, later), (end_s, end_s + 1), 1)
            return True
        self.wake_s = -math.inf if self.has_others else end_s - 2 * self._step_s
        start_s = now_s - tls.getSpentDuration(name)
        if self.is_fixed:
            start_s = end_s - self.phases[phase].duration_s
        # At its switch time SUMO still shows the old phase, but the new one governs the next step.
        if is_due and not self._can_stretch(phase):
            phase, start_s = (phase + 1) % len(self.phases), max(end_s, now_s)
            end_s = start_s + self._shortest_s(phase)
        if phase != self._running[0]:
            if self._seen and self._can_stretch(self._running[0]):
                self._expected_s[self._running[0]] = start_s - self._running[1]
            self._running = (phase, start_s)
        self._seen = seen
        self._predict(phase, start_s, end_s, now_s)
        return True

    def _exact_end_s(self, phase: int, reported_s: float) -> float:
        """A fixed program keeps exact time, but SUMO reports from the step a phase began in."""
        if phase != self._exact[0]:
            carried_s = self._exact[1] + self.phases[phase].duration_s
            is_carried = -EPSILON_S < carried_s - reported_s < self._step_s
            self._exact = phase, carried_s if is_carried else reported_s
        return self._exact[1]

    def _on_step(self, time_s: float, now_s: float) -> float:
        """SUMO makes a switch at the start of the step in which it falls."""
        steps: int = math.floor((time_s - now_s) / self._step_s + EPSILON_S)
        return float(now_s + steps * self._step_s)

    def _can_stretch(self, phase: int) -> bool:
        return not self.is_fixed and self.phases[phase].min_s < self.phases[phase].max_s

    def _shortest_s(self, phase: int) -> float:
        return self.phases[phase].min_s if self._can_stretch(phase) else self.phases[phase][1]

    def _predict(self, phase: int, start_s: float, earliest_end_s: float, now_s: float) -> None:
        """Forecast the program, taking each actuated green to last as long as it last did."""
        count = len(self.phases)
        end_s = earliest_end_s
        if self._can_stretch(phase):
            end_s = max(end_s, start_s + self._expected_s[phase], now_s + self._step_s)
        order = [(phase + i) % count for i in range(count + 1)]
        shown = [(self.phases[phase].state, end_s)]
        for later in order[1:]:
            shown.append((self.phases[later].state, shown[-1][1] + self._expected_s[later]))
        shown = [(state, self._on_step(time_s, now_s)) for state, time_s in shown]
        start_s = self._on_step(start_s, now_s)
        states, ends_s = zip(*shown, strict=True)
        self._forecast = Forecast(states, ends_s, 1)
        self.firm_until_s = math.inf if self.is_fixed else earliest_end_s
        stage_of = self.program.stage_of_phase
        ahead = next((i for i, later in enumerate(order) if stage_of[later] >= 0), None)
        if ahead is None:
            return
        self.running = shown[:ahead]
        if ahead:
            start_s = shown[ahead - 1][1]
        else:  # a stage may be written as several phases
            for back in range(1, count):
                if stage_of[phase - back] != stage_of[phase]:
                    break
                start_s -= self._expected_s[phase - back]
        self.stage, self.green_start_s = stage_of[order[ahead]], start_s
