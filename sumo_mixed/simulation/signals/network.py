"""Follows and sets SUMO's signals, and keeps the timetable that vehicles see."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sumo_mixed.errors import ControllerError
from sumo_mixed.junction import Actuation, Junction, Timing
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.signals.program import Phase, read_program
from sumo_mixed.simulation.signals.sequencer import EPSILON_S, Sequencer, Showing
from sumo_mixed.simulation.signals.windows import green_windows, lights
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.traffic import GREEN, RED, WINDOWS, Timetable

_STATIC, _ACTUATED, _DELAY_BASED = 0, 3, 5


class _Signal:
    """One signal. SUMO runs its program until a controller returns a `Timing` for it."""

    def __init__(self, sumo: Sumo, lanes: Lanes, name: str, index: int, first: int) -> None:
        self._tls = sumo.trafficlight
        self._step_s = sumo.simulation.getDeltaT()
        self.name = name
        count = len(self._tls.getRedYellowGreenState(name))
        self.links = [*self._tls.getControlledLinks(name), *[()] * count][:count]
        self.inner_lanes = [lanes.through(links[0][2]) if links else [] for links in self.links]
        self._vehicles_on = sumo.lane.getLastStepVehicleNumber
        self.rows = slice(first, first + count)
        ends = [links[0][:2] if links else ("", "") for links in self.links]
        self._crossing_m = [lanes.crossing_length_m(*pair) for pair in ends]
        self.junction = Junction(
            index,
            name,
            (),
            first,
            stop_lane=np.array([lanes.index[start] for start, _ in ends], dtype=np.int64),
            exit_road=np.array([lanes.road[lanes.index[end]] for _, end in ends], dtype=np.int64),
            change_s=np.zeros((0, 0)),
            can_skip=False,
        )
        self.sequencer: Sequencer | None = None
        self._actuation: Actuation | None = None
        self._program_id: str | None = None
        self._set_state = ""
        self.switched_s: float | None = None
        """When an actuated green ended, which SUMO decides within a step and shows only after."""
        self.forecast: tuple[list[Showing], list[Showing]] = [], []

    def _load_program(self) -> None:
        self._program_id = self._tls.getProgram(self.name)
        logics = self._tls.getAllProgramLogics(self.name)
        logic = next(each for each in logics if each.programID == self._program_id)
        self._phases = [Phase(p.state, p.duration, p.minDur, p.maxDur) for p in logic.phases]
        # An actuated program names each phase's successor even where it is simply the next one.
        count = len(logic.phases)
        in_order = all(set(p.next) <= {(i + 1) % count} for i, p in enumerate(logic.phases))
        self._is_cyclic = in_order and logic.type in (_STATIC, _ACTUATED, _DELAY_BASED)
        self._is_fixed = in_order and logic.type == _STATIC
        self.program = read_program(self._phases if self._is_cyclic else [], self._crossing_m)
        self._expected_s = [phase.duration_s for phase in self._phases]
        self._seen: tuple[Any, ...] = ()
        self._running = (-1, 0.0)
        self._exact = (-1, -math.inf)
        self.junction = replace(
            self.junction,
            stages=self.program.stages,
            change_s=self.program.change_s(),
            can_skip=self.program.can_skip,
        )

    def follow(self, now_s: float) -> bool:
        """Read where SUMO's program stands, and say whether the forecast has changed."""
        tls, name = self._tls, self.name
        if tls.getProgram(name) != self._program_id:
            self._load_program()
        phase, end_s = tls.getPhase(name), tls.getNextSwitch(name)
        if self._is_fixed:
            end_s = self._exact_end_s(phase, end_s)
        is_due = end_s < now_s + self._step_s - EPSILON_S
        seen = (phase, end_s, is_due, self._is_cyclic or tls.getRedYellowGreenState(name))
        if seen == self._seen:
            return False
        if not self._is_cyclic:
            self._seen, self.firm_until_s, self.stage = seen, now_s, -1
            state = tls.getRedYellowGreenState(name)
            # All that is known of such a program is that a yellow ends in red.
            end_s = max(end_s, now_s + self._step_s)
            self.forecast = (
                [(state, end_s)],
                [(state.replace("y", "r").replace("Y", "r"), end_s + 1)],
            )
            return True
        start_s = now_s - tls.getSpentDuration(name)
        if self._is_fixed:
            start_s = end_s - self._phases[phase].duration_s
        # At its switch time SUMO still shows the old phase, but the new one governs the next step.
        if is_due and not self._can_stretch(phase):
            phase, start_s = (phase + 1) % len(self._phases), max(end_s, now_s)
            end_s = start_s + self._shortest_s(phase)
        if phase != self._running[0]:
            if self._seen and self._can_stretch(self._running[0]):
                self._expected_s[self._running[0]] = start_s - self._running[1]
                self.switched_s = start_s
            self._running = (phase, start_s)
        self._seen = seen
        self._predict(phase, start_s, end_s, now_s)
        return True

    def _exact_end_s(self, phase: int, reported_s: float) -> float:
        """A fixed program keeps exact time, but SUMO reports from the step a phase began in."""
        if phase != self._exact[0]:
            carried_s = self._exact[1] + self._phases[phase].duration_s
            is_carried = -EPSILON_S < carried_s - reported_s < self._step_s
            self._exact = phase, carried_s if is_carried else reported_s
        return self._exact[1]

    def _on_step(self, time_s: float, now_s: float) -> float:
        """SUMO makes a switch at the start of the step in which it falls."""
        steps: int = math.floor((time_s - now_s) / self._step_s + EPSILON_S)
        return float(now_s + steps * self._step_s)

    def _can_stretch(self, phase: int) -> bool:
        return not self._is_fixed and self._phases[phase].min_s < self._phases[phase].max_s

    def _shortest_s(self, phase: int) -> float:
        return self._phases[phase].min_s if self._can_stretch(phase) else self._phases[phase][1]

    def _predict(self, phase: int, start_s: float, earliest_end_s: float, now_s: float) -> None:
        """Forecast the program, taking each actuated green to last as long as it last did."""
        count = len(self._phases)
        end_s = earliest_end_s
        if self._can_stretch(phase):
            end_s = max(end_s, start_s + self._expected_s[phase], now_s + self._step_s)
        order = [(phase + i) % count for i in range(count + 1)]
        shown = [(self._phases[phase].state, end_s)]
        for later in order[1:]:
            shown.append((self._phases[later].state, shown[-1][1] + self._expected_s[later]))
        shown = [(state, self._on_step(time_s, now_s)) for state, time_s in shown]
        start_s = self._on_step(start_s, now_s)
        self.forecast = shown[:1], shown[1:]
        self.firm_until_s = math.inf if self._is_fixed else earliest_end_s
        stage_of = self.program.stage_of_phase
        self.stage = stage_of[phase]
        ahead = next((i for i, later in enumerate(order) if stage_of[later] >= 0), None)
        if ahead is None:
            return
        self._change = shown[:ahead]
        if ahead:
            start_s = shown[ahead - 1][1]
        else:  # a stage may be written as several phases
            for back in range(1, count):
                if stage_of[phase - back] != self.stage:
                    break
                start_s -= self._expected_s[phase - back]
        self.junction = replace(self.junction, stage=stage_of[order[ahead]], green_start_s=start_s)

    def adopt(self, timing: Timing | Actuation, now_s: float) -> bool:
        """Take a controller's answer, and say whether it changes the forecast."""
        if isinstance(timing, Actuation):
            return timing != self._actuation and self._actuate(timing, now_s)
        if not isinstance(timing, Timing):
            raise ControllerError(f"retime() returned {timing!r}, not a Timing, Actuation or None")
        is_new = self.sequencer is None
        if self.sequencer is None:
            at = self.junction
            self.sequencer = Sequencer(
                *(self.program, self._step_s, at.stage, at.green_start_s),
                *(self._change, self._is_occupied),
            )
        return self.sequencer.adopt(timing, now_s) or is_new

    def _is_occupied(self, movements: Sequence[int]) -> bool:
        return any(self._vehicles_on(lane) for m in movements for lane in self.inner_lanes[m])

    def _actuate(self, actuation: Actuation, now_s: float) -> bool:
        if self.sequencer is not None:
            raise ControllerError("a junction that was given a Timing cannot return to SUMO")
        self._actuation = actuation
        stage_of, phases, current = self.program.stage_of_phase, [], 0
        for index, phase in enumerate(self._phases):
            stage = stage_of[index]
            if stage < 0:
                phases.append(self._tls.Phase(phase.duration_s, phase.state, *[phase[1]] * 2))
            elif index == 0 or stage_of[index - 1] != stage:
                limits = self.program.stages[stage]
                shortest = max(actuation.min_green_s, limits.min_green_s)
                longest = max(actuation.max_green_s, shortest)
                # SUMO would hold the first green for its whole duration before it looks for gaps.
                phases.append(self._tls.Phase(shortest, phase.state, shortest, longest))
            if index == self._running[0]:
                current = len(phases) - 1
        logic = self._tls.Logic(f"actuated-{now_s}", _ACTUATED, current, phases)
        logic.subParameter = {"max-gap": str(actuation.max_gap_s)}
        self._tls.setProgramLogic(self.name, logic)
        return self.follow(now_s)

    def run_plan(self, sequencer: Sequencer, now_s: float, replanned: bool) -> bool:
        """Show the plan's state for the coming step, and say whether the forecast has changed."""
        moved = sequencer.advance(now_s)
        if not (moved or replanned):
            return False
        self.forecast = sequencer.forecast()
        self.firm_until_s, self.stage = sequencer.firm_until_s, sequencer.showing_stage
        if moved:
            self.junction = replace(
                self.junction, stage=sequencer.stage, green_start_s=sequencer.green_start_s
            )
        if self.forecast[0][0][0] != self._set_state:
            self._set_state = self.forecast[0][0][0]
            self._tls.setRedYellowGreenState(self.name, self._set_state)
        return True


class Signals:
    """All of a network's signals. Its arrays have a row per movement, and a last one for none."""

    def __init__(self, sumo: Sumo, lanes: Lanes) -> None:
        self._signals: list[_Signal] = []
        count = 0
        for index, name in enumerate(sumo.trafficlight.getIDList()):
            self._signals.append(_Signal(sumo, lanes, name, index, count))
            count = self._signals[-1].rows.stop
        self._by_name = {signal.name: signal for signal in self._signals}
        self.light = np.full(count + 1, GREEN, dtype=np.int64)
        self.must_yield = np.zeros(count + 1, dtype=bool)
        self.junction_of = np.full(count + 1, -1, dtype=np.int64)
        self.stop_lane = np.full(count + 1, -1, dtype=np.int64)
        for signal in self._signals:
            self.junction_of[signal.rows] = signal.junction.index
            self.stop_lane[signal.rows] = signal.junction.stop_lane
        self._windows = np.full((3, count + 1, WINDOWS), np.inf)
        self._windows[0, -1, 0] = -np.inf
        self._firm_until_s = np.full(count + 1, np.inf)
        self._open_since_s = np.full(count + 1, np.inf)
        self._states = [""] * len(self._signals)
        self._replanned: set[int] = set()
        self._timetable: Timetable | None = None
        self.log: list[tuple[float, int, str, int]] = []
        """Time, junction, state and stage at each change."""
        self.follow(sumo.simulation.getTime())

    @property
    def junctions(self) -> list[Junction]:
        """Every junction as it stands now."""
        return [signal.junction for signal in self._signals]

    @property
    def timetable(self) -> Timetable:
        """The green windows. The object is a new one after each change."""
        if self._timetable is None:
            starts, ends, reds = self._windows.copy()
            self._timetable = Timetable(starts, ends, reds, self._firm_until_s.copy())
        return self._timetable

    def movement(self, name: str, link: int) -> int:
        """The network-wide number of a signal's link."""
        return int(self._by_name[name].rows.start + link)

    def inner_lanes(self) -> list[list[str]]:
        """For each movement, its lanes inside the junction."""
        return [lanes for signal in self._signals for lanes in signal.inner_lanes]

    def roads(self, name: str, link: int) -> set[tuple[str, str]]:
        """The pairs of SUMO edges that a link joins."""
        links = self._by_name[name].links[link]
        return {(a.rpartition("_")[0], b.rpartition("_")[0]) for a, b, _ in links}

    def follow(self, now_s: float) -> None:
        """Catch up with the signals that SUMO runs."""
        for signal in self._signals:
            if signal.sequencer is None and signal.follow(now_s):
                self._publish(signal, now_s)

    def adopt(self, junction: int, timing: Timing | Actuation, now_s: float) -> None:
        """Take a controller's timing for one junction."""
        signal = self._signals[junction]
        if signal.adopt(timing, now_s):
            if signal.sequencer is None:
                self._publish(signal, now_s)
            else:
                self._replanned.add(junction)

    def run_plans(self, now_s: float) -> None:
        """Set the signals that a controller times."""
        for index, signal in enumerate(self._signals):
            plan = signal.sequencer
            if plan is not None and signal.run_plan(plan, now_s, index in self._replanned):
                self._publish(signal, now_s)
        self._replanned.clear()

    def _publish(self, signal: _Signal, now_s: float) -> None:
        rows, index = signal.rows, signal.junction.index
        state = signal.forecast[0][0][0]
        since = self._open_since_s[rows]
        if state != self._states[index]:
            self._states[index] = state
            time_s = now_s if signal.switched_s is None else signal.switched_s
            self.log.append((time_s, index, state, signal.stage))
            self.light[rows] = lights(state)
            self.must_yield[rows] = [letter in "gso" for letter in state]
            since[:] = np.where(lights(state) == RED, np.inf, np.minimum(since, now_s))
        signal.switched_s = None
        windows = green_windows(now_s, *signal.forecast)
        np.minimum(windows[0, :, 0], since, out=windows[0, :, 0])
        self._windows[:, rows] = windows
        self._firm_until_s[rows] = signal.firm_until_s
        self._timetable = None
