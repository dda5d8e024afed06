import numpy as np

from sumo_mixed import PerVehicle, Traffic


class HardStops:
    """How often a vehicle begins to brake harder than a passenger likes."""

    def __init__(self, decel_m_s2: float = 3.0) -> None:
        self.decel_m_s2, self.was_braking, self.count = decel_m_s2, PerVehicle(0.0), 0

    def observe(self, traffic: Traffic) -> None:
        is_braking = traffic.is_counted & (traffic.accel_m_s2 < -self.decel_m_s2)
        self.count += int(np.sum(is_braking > self.was_braking[traffic.id]))
        self.was_braking[traffic.id] = is_braking

    def summary(self) -> dict[str, float]:
        return {"hard_stops": self.count}
