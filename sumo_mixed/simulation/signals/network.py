"""All of a network's signals, and the timetable that vehicles see."""

from collections.abc import Iterator, Mapping

import numpy as np

from sumo_mixed.errors import ControllerError
from sumo_mixed.junction import Actuation, Call, Junction, Timing
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.settings import SignalSettings
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.gap_out import blind_spots, gap_out, read_loops
from sumo_mixed.simulation.signals.long_reds import LongReds
from sumo_mixed.simulation.signals.movements import Movement
from sumo_mixed.simulation.signals.nema import NemaPrograms
from sumo_mixed.simulation.signals.plan_rules import plan_rules
from sumo_mixed.simulation.signals.signal import Signal
from sumo_mixed.simulation.signals.states import lights, showing
from sumo_mixed.simulation.signals.turners import Turners
from sumo_mixed.simulation.signals.windows import Windows
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.traffic import GREEN, Timetable, Traffic


class Signals:
    """Its arrays have a row per movement, and a last one for none."""

    def __init__(
        self,
        sumo: Sumo,
        lanes: Lanes,
        configuration: Configuration,
        setup: Setup,
        is_ballistic: bool,
    ) -> None:
        rules, nema = setup.signals, NemaPrograms(configuration, setup.plan)
        turners = Turners(sumo, lanes, is_ballistic, configuration.number("tls.yellow.min-decel"))
        self._has_rules, self._step_s = rules != SignalSettings(), sumo.simulation.getDeltaT()
        self._signals: list[Signal] = []
        self.movements: list[Movement] = []
        self._names: tuple[str, ...] = sumo.trafficlight.getIDList()
        for index, name in enumerate(self._names):
            signal = Signal(sumo, lanes, name, index, len(self.movements), rules, nema, turners)
            self._signals.append(signal)
            self.movements += signal.movements
        if setup.plan is not None:
            own = {signal.name: signal.movements for signal in self._signals}
            judged = plan_rules(sumo, configuration, setup.plan, own, nema)
            for signal in self._signals:
                signal.plan_rules = judged.get(signal.name)
        self.first_movement = {signal.name: signal.rows.start for signal in self._signals}
        count = len(self.movements)
        self.light = np.full(count + 1, GREEN, dtype=np.int64)
        self.must_yield = np.zeros(count + 1, dtype=bool)
        self.junction_of = np.full(count + 1, -1, dtype=np.int64)
        self.stop_lane = np.full(count + 1, -1, dtype=np.int64)
        for signal in self._signals:
            self.junction_of[signal.rows] = signal.index
            self.stop_lane[signal.rows] = signal.junction.stop_lane
        self._windows = Windows(count)
        self.forecasts = True
        """Whether anyone reads the timetable."""
        self._published = [""] * len(self._signals)
        self._replanned: set[int] = set()
        self._state_of = bare(sumo, "trafficlight").getRedYellowGreenState
        self.shown = [""] * len(self._signals)
        """Each signal's state in the latest step, as SUMO reports it."""
        self.log: list[tuple[float, int, str, int]] = []
        """Time, junction, state and stage at each change."""
        self.violations = 0
        self._long_reds: LongReds | None = None
        if rules.max_red_s is not None and (setup.signal is not None or setup.plan is not None):
            self._long_reds = LongReds(sumo, rules.max_red_s, self.movements, self.first_movement)
        self._blind_spots = [blind_spots(each.movements, setup.sensing) for each in self._signals]
        self.follow(sumo.simulation.getTime())

    def __iter__(self) -> Iterator[Signal]:
        return iter(self._signals)

    @property
    def junctions(self) -> list[Junction]:
        """Every junction as it stands now."""
        return [signal.junction for signal in self._signals]

    @property
    def on_offer(self) -> list[Junction]:
        """Those that a controller may time in this step."""
        return [each.junction for each in self._signals if each.can_be_timed and not each.is_blind]

    @property
    def can_be_timed(self) -> bool:
        """Whether any signal has stages, or is off and may be switched to a program with some."""
        return any(
            s.junction.stages or (s.follower.is_dark and s.follower.has_others)
            for s in self._signals
        )

    @property
    def timetable(self) -> Timetable:
        """The green windows. The object is a new one after each change."""
        return self._windows.timetable

    def follow(self, now_s: float) -> None:
        """Catch up with the signals that SUMO runs."""
        for signal in self._signals:
            is_due = signal.sequencer is None and signal.follower.wake_s <= now_s
            if is_due and signal.follow(now_s):
                self._publish(signal, now_s)

    def call(self, calls: Mapping[int, tuple[Call, ...]]) -> None:
        """Note who waits to cross, at each junction where that has changed."""
        for junction, waiting in calls.items():
            self._signals[junction].call(waiting)

    def check_rules(self) -> None:
        """Raise `InputError` if some signal cannot keep them."""
        for signal in self._signals:
            signal.check_rules()

    def blind(self, junctions: set[int], now_s: float) -> None:
        """These have nothing to go by, and the others do."""
        for signal in self._signals:
            if signal.see_nothing(signal.index in junctions, now_s):
                self._replanned.add(signal.index)

    def adopt(self, junction: int, answer: Timing | Actuation, now_s: float) -> None:
        """Take a controller's answer for one junction."""
        if junction >= len(self._signals):
            raise ControllerError(f"retime_all() answered for {junction}, not a junction.index")
        if self._signals[junction].adopt(answer, now_s):
            self._replanned.add(junction)

    def run_plans(self, traffic: Traffic) -> None:
        """Set the signals that a controller has taken over. `traffic` is what their loops see."""
        now_s, loops = traffic.time_s, None
        for signal in self._signals:
            if (sequencer := signal.sequencer) is None:
                continue
            has_news = signal.index in self._replanned
            actuation, rows = None if signal.is_blind else signal.actuation, signal.rows
            if actuation or self._has_rules:
                loops = loops or read_loops(traffic)
                is_called = may_wait = loops.is_called[rows]
                if spots := self._blind_spots[signal.index]:
                    may_wait = spots.may_wait(is_called)
                sequencer.detect(is_called, loops.is_standing[rows], may_wait, now_s)
                if actuation and (timing := gap_out(actuation, sequencer, loops, rows, now_s)):
                    has_news |= sequencer.adopt(timing, now_s)
            if signal.run(sequencer, now_s) or has_news:
                self._publish(signal, now_s)
        self._replanned.clear()

    def watch(self, began_s: float) -> None:
        """Log and check what SUMO showed in the step that began at `began_s`."""
        shown = list(map(self._state_of, self._names))
        if shown != self.shown:
            for signal, before, state in zip(self._signals, self.shown, shown, strict=True):
                if state != before:
                    self.violations += signal.breaks_rules(state, began_s)
                    self.log.append((began_s, signal.index, state, signal.source.showing_stage))
            self.shown = shown
        if self._long_reds is not None:
            for signal, state in zip(self._signals, shown, strict=True):
                if signal.sequencer is not None or signal.plan_rules is not None:
                    self._long_reds.show(signal.rows, state, began_s)
            self.violations += self._long_reds.count(began_s + self._step_s)

    def _publish(self, signal: Signal, now_s: float) -> None:
        source = signal.source
        if (state := source.state) != self._published[signal.index]:
            self._published[signal.index] = state
            self.light[signal.rows] = lights(state)
            self.must_yield[signal.rows] = showing(state, "gso")
        if self.forecasts:
            self._windows.write(signal.rows.start, source.forecast(), source.firm_until_s, now_s)
