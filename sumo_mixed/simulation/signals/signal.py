"""One signal. SUMO runs its program until a controller takes it over."""

import copy
import functools
from dataclasses import replace

import numpy as np

from sumo_mixed.arrays import changed
from sumo_mixed.errors import ControllerError, InputError, warn
from sumo_mixed.junction import Actuation, Call, Junction, Timing
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.settings import SignalSettings
from sumo_mixed.simulation.signals.changes import change_lengths_s
from sumo_mixed.simulation.signals.follower import Follower
from sumo_mixed.simulation.signals.gap_out import check_actuation
from sumo_mixed.simulation.signals.intergreens import Rules
from sumo_mixed.simulation.signals.monitor import Monitor
from sumo_mixed.simulation.signals.movements import read_movements
from sumo_mixed.simulation.signals.nema import NemaPrograms
from sumo_mixed.simulation.signals.sequencer import Sequencer
from sumo_mixed.simulation.signals.states import fitted
from sumo_mixed.simulation.signals.stepped import red_limit
from sumo_mixed.simulation.signals.turners import Turners
from sumo_mixed.simulation.sumo.connection import Sumo

_FOR_EVER_S = 1e6


class Signal:
    """Its movements are the rows `rows` of the network's."""

    def __init__(
        self,
        sumo: Sumo,
        lanes: Lanes,
        name: str,
        index: int,
        first: int,
        rules: SignalSettings,
        nema: NemaPrograms,
        turners: Turners,
    ) -> None:
        self._sumo, self._tls, self._step_s = sumo, sumo.trafficlight, sumo.simulation.getDeltaT()
        self.name, self.index, self._rules, self._nema = name, index, rules, nema
        self.movements = read_movements(sumo, lanes, name)
        self._is_occupied = functools.partial(turners.are_caught, name, self.movements)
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
            keeps_order=rules.order == "cyclic",
        )
        self.sequencer: Sequencer | None = None
        self.actuation: Actuation | None = None
        self.is_blind = self._has_warned = False
        self.plan_rules: Rules | None = None
        """Where the program is a loaded plan, those that it must keep."""
        self._monitor = Monitor(len(links), self._step_s)
        self._set_state, self._began_s = "", sumo.simulation.getTime()
        self._load_program()

    def _load_program(self) -> None:
        crossing_m = tuple(movement.crossing_m for movement in self.movements)
        self.follower = Follower(self._sumo, self.name, crossing_m, self._nema)
        program = self.follower.program
        # Copies, or a controller's `serves &= ...` would reach the monitor, and later runs too.
        self.junction = replace(
            self.junction,
            stages=copy.deepcopy(program.stages),
            change_s=change_lengths_s(program),
            can_skip=program.can_skip,
            moves=None if program.is_cycle else program.moves.copy(),
        )

    def _notice_switch(self) -> None:
        """A WAUT switches programs, but never a signal whose state the engine sets."""
        if self._tls.getProgram(self.name) != self.follower.program_id:
            was_dark = self.follower.is_dark
            self._load_program()
            if was_dark or self.follower.is_dark:  # then there is no green to end
                self._monitor = Monitor(len(self.movements), self._step_s)

    @property
    def source(self) -> Follower | Sequencer:
        """What decides the state."""
        return self.sequencer or self.follower

    @property
    def can_be_timed(self) -> bool:
        """Whether a controller's answer could take effect now."""
        return bool(self.junction.stages) and (bool(self.sequencer) or self.follower.can_hand_over)

    def follow(self, now_s: float) -> bool:
        """Catch up with SUMO's program, and say whether the forecast has changed."""
        self._notice_switch()
        if has_news := self.follower.follow(now_s):
            self._place(self.follower)
        return has_news

    def _place(self, source: Follower | Sequencer) -> None:
        at = self.junction
        if (at.stage, at.green_start_s) != (source.stage, source.green_start_s):
            self.junction = changed(at, stage=source.stage, green_start_s=source.green_start_s)

    def call(self, calls: tuple[Call, ...]) -> None:
        """Note who waits at the crossings."""
        self.junction = changed(self.junction, calls=calls)
        if self.sequencer is not None:
            self.sequencer.calls = calls

    def adopt(self, answer: Timing | Actuation, now_s: float) -> bool:
        """Take a controller's answer, and say whether it changes the forecast."""
        if not isinstance(answer, Timing | Actuation):
            raise ControllerError(f"retime() returned {answer!r}, not a Timing, Actuation or None")
        if isinstance(answer, Actuation) and answer is not self.actuation:
            check_actuation(answer)
        if self.is_blind or not self.can_be_timed:
            return False
        self.actuation = None
        if isinstance(answer, Actuation):
            if len(self.junction.stages) == 1:  # nothing would ever call for its red
                return False
            self.actuation = answer
        is_new = self.sequencer is None
        if self.sequencer is None:
            own = self.follower
            self._forestall_off(own.state)
            place = own.stage, own.green_start_s, own.running
            self.sequencer = Sequencer(
                own.program, self._step_s, *place, self._is_occupied, self._rules
            )
            self.sequencer.calls = self.junction.calls
        return (isinstance(answer, Timing) and self.sequencer.adopt(answer, now_s)) or is_new

    def check_rules(self) -> None:
        """Raise `InputError` if no timing of this signal could keep them."""
        try:
            red_limit(self.follower.program, self._step_s, self._rules)
        except InputError as error:
            raise InputError(f"at signal '{self.name}', {error}") from None

    def see_nothing(self, is_blind: bool, now_s: float) -> bool:
        """A blind signal runs its program's greens. Returns whether the forecast has changed."""
        was_blind, self.is_blind = self.is_blind, is_blind
        if self.sequencer is None or was_blind or not is_blind:
            return False
        stages, first = self.junction.stages, self.junction.stage
        cycle = [(first + i) % len(stages) for i in range(len(stages) + 1)]
        return self.sequencer.adopt(Timing([(s, stages[s].green_s) for s in cycle]), now_s)

    def _forestall_off(self, state: str) -> None:
        """SUMO makes the program "off" when a WAUT first asks for it, and shows any new program."""
        if all(logic.programID != "off" for logic in self._tls.getAllProgramLogics(self.name)):
            # The second phase never shows. Without it, SUMO would warn of missing greens.
            phases = [self._tls.Phase(_FOR_EVER_S, each) for each in (state, "O" * len(state))]
            stand_in = self._tls.Logic("off", 0, 0, phases)
            self._tls.setProgramLogic(self.name, stand_in)

    def run(self, sequencer: Sequencer, now_s: float) -> bool:
        """Show the plan's state in the coming step, and say whether the forecast has changed."""
        if moved := sequencer.advance(now_s):
            self._place(sequencer)
        if sequencer.state != self._set_state:
            self._set_state = sequencer.state
            self._tls.setRedYellowGreenState(self.name, self._set_state)
        return moved

    def breaks_rules(self, state: str, time_s: float) -> bool:
        """Whether the new state that SUMO has shown from `time_s` is a violation."""
        if self.sequencer is None:
            self._notice_switch()
        state = fitted(state, len(self.movements))
        if self.plan_rules is not None:
            # SUMO starts rings anywhere in their cycle, and cuts a green to get them into step.
            settling_s = sum(each.max_s for each in self.follower.phases)
            is_in_step = self.follower.is_cyclic or time_s > self._began_s + settling_s
            fault = self._monitor.fault(self.plan_rules, state, time_s, is_retimed=is_in_step)
            if fault and not self._has_warned:
                self._has_warned = True
                warn(
                    f"The plan is unsafe at signal '{self.name}': it {fault}. Keep to the "
                    "network's right of way, and to the yellows, clearances and minimum greens "
                    "of the program that it replaces."
                )
            return bool(fault)
        is_retimed = self.sequencer is not None
        fault = self._monitor.fault(self.source.program.rules, state, time_s, is_retimed)
        return bool(fault) and (is_retimed or self.follower.is_cyclic)
