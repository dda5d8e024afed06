"""One step of a run: observe, decide, guard, apply, step."""

from collections.abc import Sequence
from dataclasses import dataclass

from sumo_mixed.simulation.controllers import Controllers
from sumo_mixed.simulation.measures.measure import UNATTENDED, Measure, Step
from sumo_mixed.simulation.stepping import steps
from sumo_mixed.simulation.vehicles.actuation import Actuator
from sumo_mixed.simulation.vehicles.authority import SafetyChecks
from sumo_mixed.simulation.vehicles.fleet import Fleet
from sumo_mixed.simulation.vehicles.steering import Steering
from sumo_mixed.simulation.world import World


@dataclass
class Loop:
    """Advances a started simulation. A part that nobody needs is None."""

    world: World
    controllers: Controllers | None
    checks: SafetyChecks | None
    actuator: Actuator | None
    steering: Steering | None
    fleet: Fleet | None
    measures: Sequence[Measure]
    stop_when_empty: bool = False

    def __post_init__(self) -> None:
        self._observers = [
            m.observe for m in self.measures if type(m).observe is not Measure.observe
        ]

    def step(self) -> None:
        """Let the controllers act on the traffic, advance SUMO, and measure."""
        step = UNATTENDED
        if self.controllers is not None:
            traffic = self.world.traffic()  # observe
            traffic, asked = self.controllers.decide(traffic)  # decide
            applied = asked
            if self.checks is not None and self.actuator is not None:
                applied = self.checks.secure(traffic, asked)  # guard
                self.actuator.apply(applied)  # apply
            if self.steering is not None:
                self.steering.apply(applied)
            step = Step(traffic, asked, applied)
        self.world.advance()  # step
        if self.fleet is not None:
            self.fleet.update()
        for observe in self._observers:
            observe(step)

    def run(self) -> None:
        """Step to the end. The measures can be closed once SUMO has."""
        sumo = self.world.sumo
        for _ in steps(sumo, self.stop_when_empty):
            self.step()
        if self.controllers is not None:
            is_time_up = 0 <= sumo.simulation.getEndTime() <= self.world.now_s + 1e-6
            self.controllers.show_the_end("time is up" if is_time_up else "road is empty")
        for measure in self.measures:
            measure.finish()
