"""Everything about a run but its scenario."""

from dataclasses import dataclass, field

from sumo_mixed.control import Driver, SignalController, SpeedLimitController
from sumo_mixed.simulation.humans.settings import HumanSettings
from sumo_mixed.simulation.settings import (
    CavSettings,
    FleetSettings,
    GuardSettings,
    SensingSettings,
    SignalSettings,
    SimulationSettings,
    V2xSettings,
)
from sumo_mixed.simulation.sumo.connection import Backend


@dataclass(frozen=True)
class Setup:
    """A method's controllers, and the engine's settings."""

    seed: int
    penetration: float = 0.0
    driver: Driver | None = None
    signal: SignalController | None = None
    simulation: SimulationSettings = field(default_factory=SimulationSettings)
    guard: GuardSettings = field(default_factory=GuardSettings)
    v2x: V2xSettings = field(default_factory=V2xSettings)
    backend: Backend = "libsumo"
    gui: bool = False
    trajectories: bool = False
    fleet: FleetSettings = field(default_factory=FleetSettings)
    sensing: SensingSettings = field(default_factory=SensingSettings)
    signals: SignalSettings = field(default_factory=SignalSettings)
    plan: bytes | None = None
    """Signal programs, as an additional file to load after the scenario's own."""

    measures: tuple[object, ...] = ()
    """Those that the experiment asks for, beyond the engine's own."""
    geometry: bool = False
    """Whether to keep the network's shapes, which a run with trajectories does anyway."""
    is_stored: bool = False
    """Trajectories, and the outputs that the user asks of SUMO, then come as files."""
    title: str = ""
    """What sumo-gui's window calls the run."""
    humans: HumanSettings = field(default_factory=HumanSettings)
    cav: CavSettings = field(default_factory=CavSettings)
    limits: SpeedLimitController | None = None
