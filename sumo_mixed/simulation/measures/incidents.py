"""What stands beside every result: the incidents, and the method's own effort."""

from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.world import World


class Incidents(Measure):
    """Collisions, red-light runs, teleports and signal violations."""

    def __init__(self, world: World) -> None:
        self._world = world

    def finish(self) -> None:
        world, statistic = self._world, self._world.sumo.simulation.getParameter
        self._counts = {
            "collisions": int(statistic("", "stats.safety.collisions")),
            "red_light_runs": world.red_light_runs,
            "teleports": int(statistic("", "stats.teleports.total")),
            "signal_violations": world.signals.violations,
        }

    def close(self, outcome: Outcome) -> None:
        outcome.metrics |= self._counts


class Effort(Measure):
    """The method's updates, their time and their failures, which the controllers note here."""

    def __init__(self) -> None:
        self.thinking_s, self.has_updated = 0.0, False
        """In this step."""
        self.solver_failures = self._updates = 0
        self._total_s = self._longest_s = 0.0

    def observe(self, step: Step) -> None:
        if self.has_updated:
            self._updates += 1
            self._total_s += self.thinking_s
            self._longest_s = max(self._longest_s, self.thinking_s)
        self.thinking_s, self.has_updated = 0.0, False

    def close(self, outcome: Outcome) -> None:
        outcome.metrics |= {
            "solver_failures": self.solver_failures,
            "updates": self._updates,
            "decision_ms_mean": 1000 * self._total_s / max(self._updates, 1),
            "decision_ms_max": 1000 * self._longest_s,
        }
