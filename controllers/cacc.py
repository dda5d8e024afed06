"""The `cacc` baseline: automation without any planning."""

from sumo_mixed.control import Commands
from sumo_mixed.traffic import Traffic

from .following import Following, following_modes, following_speeds


class Cacc:
    """CAVs follow by cruise control, closely behind a CAV, and get no signal information."""

    display_name = "CACC"

    def __init__(self, settings: Following) -> None:
        self._law = settings

    def drive(self, traffic: Traffic) -> Commands:
        rows = traffic.cavs
        speeds = following_speeds(traffic, rows, self._law)
        return Commands(rows, speeds, following_modes(traffic, rows))
