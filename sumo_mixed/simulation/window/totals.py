"""A run's delay and fuel so far."""

from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.world import TrackedWorld


class Totals:
    """Over every vehicle that has been due, those of a warm-up too."""

    def __init__(self, world: TrackedWorld, meter: Meter) -> None:
        self._world, self._meter = world, meter
        self._waited_s, self._waiting, self.fuel_g = 0.0, 0, 0.0

    def add_step(self) -> None:
        """After each step."""
        world, sumo = self._world, self._world.sumo
        self._waiting = len(sumo.simulation.getPendingVehicles())
        self._waited_s += self._waiting * world.step_s
        names = zip(world.tracks.names, world.tracks.rows["lane"], strict=True)
        rate_mg_s = sum(sumo.vehicle.getFuelConsumption(name) for name, lane in names if lane >= 0)
        self.fuel_g += rate_mg_s * world.step_s / 1000

    @property
    def delay_s(self) -> float:
        """The mean, with any wait to enter."""
        due = len(self._world.register) + self._waiting
        return float(self._meter.loss_s.sum() + self._waited_s) / max(due, 1)
