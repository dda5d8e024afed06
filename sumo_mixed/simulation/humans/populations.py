"""The populations of human drivers that have a name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

BASE_SATURATION_FLOW_VEH_H = 1900.0
"""The Highway Capacity Manual's, for a lane of cars."""
VARIED = ("headway_s", "min_gap_m", "accel_m_s2", "decel_m_s2")
PANEL = ("as-is", "krauss", "idm", "fitted")
"""Those over which `--robust` repeats a study."""
_LONGEST_STEP_S = {"IDM": 0.5, "W99": 0.25, "EIDM": 0.25}


@dataclass(frozen=True)
class Population:
    """The mean driver, and the others' spread. A parameter that it lacks stays the type's own."""

    following_model: str = ""
    """SUMO's name; empty for each type's own."""
    means: Mapping[str, float] = field(default_factory=dict)
    spreads: Mapping[str, float] = field(default_factory=dict)
    attributes: Mapping[str, float] = field(default_factory=dict)
    """More of SUMO's, for that model."""
    saturation_flow_veh_h: float | None = None
    """If given, the mean headway is only where the search for it starts."""

    @property
    def longest_step_s(self) -> float | None:
        """On a longer one its drivers collide, jerk or start slowly. They decide at each."""
        return _LONGEST_STEP_S.get(self.following_model)

    @property
    def needs_euler(self) -> bool:
        """Under ballistic integration, SUMO's W99 creeps into a standing leader."""
        return self.following_model == "W99"


def _calibrated(model: str, means: Mapping[str, float], **attributes: float) -> Population:
    """The acceleration is the one that gives a start-up loss near 2 s."""
    spreads = dict.fromkeys(("headway_s", "min_gap_m", "accel_m_s2"), 0.15)
    means = {"headway_s": 1.0, "min_gap_m": 1.5, **means}
    return Population(model, means, spreads, attributes, BASE_SATURATION_FLOW_VEH_H)


POPULATIONS = {
    "as-is": Population(),
    "krauss": _calibrated("Krauss", {"headway_s": 1.2, "accel_m_s2": 1.4}, sigma=0.3),
    "idm": _calibrated("IDM", {"accel_m_s2": 1.5, "decel_m_s2": 1.2}),
    "eidm": _calibrated("EIDM", {"accel_m_s2": 2.0}),
    "w99": _calibrated("W99", {"accel_m_s2": 1.35}, cc2=4.0, cc9=0.01),
    # As `sumo-mixed fit --saturation-flow 1900` finds it for 303 NGSIM pairs, from Zhu, Wang, Pu,
    # Hu, Wang and Ke, "Safe, efficient, and comfortable velocity control based on reinforcement
    # learning for autonomous driving".
    "fitted": Population(
        "IDM",
        {"headway_s": 1.051, "min_gap_m": 2.0, "accel_m_s2": 1.535, "decel_m_s2": 0.5},
        {"headway_s": 0.36, "min_gap_m": 0.15, "accel_m_s2": 0.17, "decel_m_s2": 0.09},
    ),
}
