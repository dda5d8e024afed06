"""The `cacc` baseline: automation without any planning."""

from sumo_mixed.control import Commands
from sumo_mixed.traffic import Traffic

from .following import Following, following_modes, following_speeds


class Cacc:
    """CAVs use CACC behind a CAV and ACC behind a human, and know nothing of signal timing."""

    def __init__(self, settings: Following) -> None:
        self._law = settings

    def drive(self, traffic: Traffic) -> Commands:
        rows = traffic.cavs
        speeds = following_speeds(traffic, rows, self._law)
        return Commands(rows, speeds, following_modes(traffic, rows))
