"""A signal's program as a cycle whose greens can change."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.signals.intergreens import own_gaps
from sumo_mixed.simulation.signals.program import WALKING_SPEED_M_S, Program, has_limits
from sumo_mixed.simulation.signals.states import EPSILON_S, Phase


@dataclass(frozen=True, eq=False)
class Cycle:
    """A program that runs through its phases in order. Its timing is each stage's green."""

    name: str
    first_movement: int
    phases: tuple[Phase, ...]
    """As the scenario writes them."""
    phase_names: tuple[str, ...]
    program: Program
    is_fixed: bool
    crossing_m: tuple[float, ...]
    turns: tuple[str, ...]
    """By movement, what it is called."""
    start_s: float
    """A time at which today's first phase starts."""
    is_coordinated = True

    @cached_property
    def _phases_of(self) -> list[list[int]]:
        """Per stage, in the order shown: a stage may run on from the last phase to the first."""
        stage_of = self.program.stage_of_phase
        first = next(i for i, stage in enumerate(stage_of) if stage != stage_of[i - 1])
        order = [*range(first, len(stage_of)), *range(first)]
        return [[i for i in order if stage_of[i] == s] for s in range(len(self.program.stages))]

    @cached_property
    def greens_s(self) -> Floats:
        """Today's."""
        return np.array([sum(self.phases[i].duration_s for i in own) for own in self._phases_of])

    @cached_property
    def changes_s(self) -> Floats:
        """From the end of each stage's green to the start of the next."""
        return np.array([sum(p.duration_s for p in after) for after in self.program.after], float)

    @property
    def cycle_s(self) -> float:
        """Today's."""
        return float(self.greens_s.sum() + self.changes_s.sum())

    @property
    def offset_s(self) -> float:
        """Today's: when the first stage's green starts, on the simulation's clock."""
        before = self.phases[: self._phases_of[0][0]]
        return round((self.start_s + sum(p.duration_s for p in before)) % self.cycle_s, 3)

    @property
    def timing(self) -> Floats:
        """Today's."""
        return self.greens_s

    @property
    def layout(self) -> object:
        """Equal for two programs of which each can take the other's timing."""
        return self.name, self.program.states, self.changes_s.tolist(), self.min_greens_s.tolist()

    def cycles_s(self, timings: Floats) -> Floats:
        """For each row."""
        return np.asarray(timings.sum(axis=1) + self.changes_s.sum())

    def keeps_time(self, timings: Floats) -> Floats:
        """A plan's program always does."""
        return np.ones(len(timings))

    def middles_s(self, timings: Floats, movement: int) -> Floats:
        """For each row, the middle of this movement's main green, after the offset."""
        serves = [stage.serves[movement - self.first_movement] for stage in self.program.stages]
        at = int(np.argmax(self.greens_s * serves))
        before_s = timings[:, :at].sum(axis=1) + self.changes_s[:at].sum()
        return np.asarray(before_s + timings[:, at] / 2)

    def named(self, timing: Floats) -> Iterator[tuple[str, float]]:
        """For a table of plans."""
        return ((f"green_{number}_s", each) for number, each in enumerate(timing.tolist(), 1))

    def shown(self, greens_s: Sequence[float] | Floats) -> list[Phase]:
        """One cycle with these greens, from the first stage's start."""
        stages = zip(self.program.states, greens_s, self.program.after, strict=True)
        return [p for state, green_s, after in stages for p in (Phase(state, green_s), *after)]

    @cached_property
    def min_greens_s(self) -> Floats:
        """With these or longer, each minimum green, crossing time and intergreen is kept."""
        walk_s = np.ceil(np.array(self.crossing_m) / WALKING_SPEED_M_S)
        least_s = [
            max(stage.min_green_s, min(today_s, walk_s[stage.serves].max()), 1.0)
            for stage, today_s in zip(self.program.stages, self.greens_s, strict=True)
        ]
        # An intergreen can span a whole stage, as when walkers clear while other traffic goes.
        greens_s: Floats = np.maximum(self.greens_s, least_s)
        for stage, today_s in enumerate(greens_s.tolist()):
            for green_s in [*np.arange(least_s[stage], today_s), today_s]:
                greens_s[stage] = green_s
                gaps_s = own_gaps(self.shown(greens_s))
                if (gaps_s >= self.program.rules.intergreen_s - EPSILON_S).all():
                    break
        return greens_s

    def _durations_s(self, greens_s: Floats) -> Floats:
        """Of the scenario's own phases. Those of one stage share its green as they do today."""
        durations_s = np.array([phase.duration_s for phase in self.phases])
        for own, green_s, today_s in zip(self._phases_of, greens_s, self.greens_s, strict=True):
            if green_s != today_s:
                least_s = min(1.0, green_s / len(own))  # SUMO refuses a phase of no length
                shares = durations_s[own] / today_s
                durations_s[own] = least_s + np.floor(shares * (green_s - least_s * len(own)))
                durations_s[own[shares.argmax()]] += green_s - durations_s[own].sum()
        return durations_s

    def element(self, offset_s: float, greens_s: Floats, program_id: str) -> ET.Element:
        """The fixed-time program, phase for phase as today's."""
        durations_s = self._durations_s(greens_s)
        start_s = (offset_s - durations_s[: self._phases_of[0][0]].sum()) % durations_s.sum()
        logic = ET.Element(
            "tlLogic", id=self.name, type="static", programID=program_id, offset=_text(start_s)
        )
        is_limited = has_limits(self.phases)
        for phase, name, duration_s in zip(self.phases, self.phase_names, durations_s, strict=True):
            written = ET.SubElement(logic, "phase", duration=_text(duration_s), state=phase.state)
            if is_limited:  # a fixed program ignores them, but whoever retimes it next needs them
                written.set("minDur", _text(min(phase.min_s, duration_s)))
                written.set("maxDur", _text(max(phase.max_s, duration_s)))
            if name:
                written.set("name", name)
        return logic


def _text(seconds: float) -> str:
    return f"{seconds:.3f}".rstrip("0").rstrip(".")
