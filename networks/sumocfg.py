"""A user's own SUMO scenario."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Network, Scenario
from sumo_mixed.settings import Ratio
from sumo_mixed.simulation.sumo.configuration import read_configuration


class Sumocfg(Network):
    """Your own SUMO scenario, with its vehicles, signal programs and times as they are."""

    file: Path
    """In an experiment file, relative to that file."""
    demand_scale: Annotated[Ratio, Field(gt=0, le=100)] = 1.0
    """Multiplies its trips, vehicles and flows, but not its public transport or its people."""

    @field_validator("file")
    @classmethod
    def _exists(cls, file: Path) -> Path:
        if not file.is_file():
            raise ValueError("there is no such file; give the path of a .sumocfg")
        return file.resolve()

    @property
    def sumocfg(self) -> Path:
        """Tells a run's key that the file is there to be read before the network is built."""
        return self.file

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        return Scenario(self.file, demand_scale=self.demand_scale, is_users=True)

    def input_files(self) -> list[Path]:
        configuration = read_configuration(self.file)
        if not configuration.given:
            raise InputError(f"{self.file} names no net-file; give the scenario's .sumocfg")
        return configuration.input_files()

    def describe(self) -> str:
        return f"The scenario {self.file.name}, with a seeded share of its passenger cars as CAVs."
