"""One signal. SUMO runs its program until a controller takes it over."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sumo_mixed.errors import ControllerError, InputError
from sumo_mixed.junction import Actuation, Call, Junction, Timing
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.signals.changes import change_lengths_s
from sumo_mixed.simulation.signals.follower import CYCLIC, STATIC, Follower
from sumo_mixed.simulation.signals.monitor import Monitor
from sumo_mixed.simulation.signals.movements import read_movements
from sumo_mixed.simulation.signals.program import Program
from sumo_mixed.simulation.signals.sequencer import Sequencer
from sumo_mixed.simulation.signals.states import Showing
from sumo_mixed.simulation.sumo.connection import Sumo

_FOR_EVER_S = 1e6
_OFF = 13


class Signal:
    """Its movements are the rows `rows` of the network's."""

    def __init__(
        self, sumo: Sumo, lanes: Lanes, name: str, index: int, first: int, waut: str | None
    ) -> None:
        """`waut` names the timetable that switches this signal between programs, if one does."""
        self._sumo, self._tls, self._step_s = sumo, sumo.trafficlight, sumo.simulation.getDeltaT()
        self.name, self.index, self.waut = name, index, waut
        self.movements = read_movements(sumo, lanes, name)
        self.rows = slice(first, first + len(self.movements))
        links = [movement.main for movement in self.movements]
        self.junction = Junction(
            index,
            name,
            (),
            first,
            stop_lane=np.array([lanes.index[link.start] for link in links], dtype=np.int64),
            exit_road=np.array([lanes.road[lanes.index[link.end]] for link in links], np.int64),
            change_s=np.zeros((0, 0)),
            can_skip=False,
        )
        self.sequencer: Sequencer | None = None
        self.actuation: Actuation | None = None
        self._monitor = Monitor(len(links), self._step_s)
        self._lit_programs: list[str] = []
        logics = self._tls.getAllProgramLogics(name) if waut else ()
        self._dark_programs = [logic.programID for logic in logics if logic.type == _OFF]
        self._paused: Program | None = None
        self._set_state = ""
        self._load_program()

    def _load_program(self) -> None:
        crossing_m = tuple(movement.crossing_m for movement in self.movements)
        self.follower = Follower(self._sumo, self.name, crossing_m)
        self._describe(self.follower.program)

    def _describe(self, program: Program) -> None:
        self.junction = replace(
            self.junction,
            stages=program.stages,
            change_s=change_lengths_s(program),
            can_skip=program.can_skip,
        )

    def _notice_switch(self, time_s: float) -> None:
        """Follow a WAUT. Under a controller it can only turn the signal off, and on again."""
        running = self._tls.getProgram(self.name)
        if self.sequencer is not None and not self._is_dark(running):
            return
        if self.sequencer is None and running == self.follower.program_id:
            return
        if self._is_dark(running) or self._is_dark(self.follower.program_id):
            self._monitor = Monitor(len(self.movements), self._step_s)  # no green is left to end
        if self.sequencer is not None:
            self._paused, self.sequencer = self.sequencer.program, None
            self._mirror(self._paused.states[0])
            self._tls.setProgram(self.name, running)
        if self._paused is None or self._is_dark(running):
            self._load_program()
        else:
            self.sequencer, self._set_state = self._sequence(self._paused, 0, time_s, []), ""
            self._describe(self._paused)
            self._place(self.sequencer)
            self.follower.program_id = running

    def _is_dark(self, program_id: str) -> bool:
        return program_id == "off" or program_id in self._dark_programs

    @property
    def source(self) -> Follower | Sequencer:
        """What decides the state."""
        return self.sequencer or self.follower

    def follow(self, now_s: float) -> bool:
        """Catch up with SUMO's program, and say whether the forecast has changed."""
        if self.waut:
            self._notice_switch(now_s)
        if has_news := self.follower.follow(now_s):
            self._place(self.follower)
        return has_news

    def _place(self, source: Follower | Sequencer) -> None:
        at = self.junction
        if (at.stage, at.green_start_s) != (source.stage, source.green_start_s):
            self.junction = replace(at, stage=source.stage, green_start_s=source.green_start_s)

    def call(self, calls: tuple[Call, ...]) -> None:
        """Note who waits at the crossings."""
        self.junction = replace(self.junction, calls=calls)
        if self.sequencer is not None:
            self.sequencer.calls = calls

    def adopt(self, answer: Timing | Actuation, now_s: float) -> bool:
        """Take a controller's answer, and say whether it changes the forecast."""
        if not isinstance(answer, Timing | Actuation):
            raise ControllerError(f"retime() returned {answer!r}, not a Timing, Actuation or None")
        self.actuation = None
        if isinstance(answer, Actuation):
            if len(self.junction.stages) == 1:  # nothing would ever call for its red
                return False
            self.actuation = answer
        is_new = self.sequencer is None
        self.sequencer = self.sequencer or self._take_over()
        return (isinstance(answer, Timing) and self.sequencer.adopt(answer, now_s)) or is_new

    def _take_over(self) -> Sequencer:
        own = self.follower
        if self.waut:
            logics = self._tls.getAllProgramLogics(self.name)
            lit = [logic for logic in logics if not self._is_dark(logic.programID)]
            if any(logic.type not in CYCLIC for logic in lit):
                raise InputError(
                    f"WAUT '{self.waut}' can switch signal '{self.name}' to a program, such as "
                    "NEMA's, that would end the method's control; remove the WAUT"
                )
            self._lit_programs = [logic.programID for logic in lit]
            print(
                f"The method times signal '{self.name}' on program '{own.program_id}'. "
                f"WAUT '{self.waut}' can still turn it off, but changes no timing.",
                file=sys.stderr,
            )
        return self._sequence(own.program, own.stage, own.green_start_s, own.running)

    def _sequence(
        self, program: Program, stage: int, green_start_s: float, running: Sequence[Showing]
    ) -> Sequencer:
        sequencer = Sequencer(
            program, self._step_s, stage, green_start_s, running, self._is_occupied
        )
        sequencer.calls = self.junction.calls
        return sequencer

    def _mirror(self, state: str) -> None:
        """A WAUT cannot be stopped, so whichever program it switches to must show the same."""
        for program in self._lit_programs:
            phase = self._tls.Phase(_FOR_EVER_S, state, _FOR_EVER_S, _FOR_EVER_S)
            self._tls.setProgramLogic(self.name, self._tls.Logic(program, STATIC, 0, [phase]))

    def _is_occupied(self, movements: Sequence[int]) -> bool:
        vehicles_on = self._sumo.lane.getLastStepVehicleNumber
        return any(vehicles_on(lane) for m in movements for lane in self.movements[m].inner_lanes)

    def run(self, sequencer: Sequencer, now_s: float) -> bool:
        """Show the plan's state in the coming step, and say whether the forecast has changed."""
        if moved := sequencer.advance(now_s):
            self._place(sequencer)
        if sequencer.state != self._set_state:
            self._set_state, moved = sequencer.state, True
            self._mirror(self._set_state)
            self._tls.setRedYellowGreenState(self.name, self._set_state)
        return moved

    def breaks_rules(self, state: str, time_s: float) -> bool:
        """Whether the new state that SUMO has shown from `time_s` is a violation."""
        if self.waut:
            self._notice_switch(time_s)
        rules = self.source.program.rules
        return self._monitor.breaks_rules(rules, state, time_s, self.sequencer is not None)
