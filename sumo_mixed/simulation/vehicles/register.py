"""Numbers the vehicles as they enter."""

from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.kinds import Kinds


class Register:
    """What a run knows of its vehicles even if it follows none of them."""

    def __init__(self, sumo: Sumo) -> None:
        self._vehicle = bare(sumo, "vehicle")
        self.kinds = Kinds(sumo)
        self.ids_of: dict[str, list[int]] = {}
        """A scenario may use a name again once its vehicle has left."""
        self.people_aboard: list[int] = []
        """By id: the occupants that the scenario gives as a number."""

    def __len__(self) -> int:
        return len(self.people_aboard)

    def enter(self, name: str) -> int:
        """Returns the new vehicle's id."""
        number, aboard = len(self.people_aboard), self._vehicle.getPersonNumber(name)
        self.ids_of.setdefault(name, []).append(number)
        self.people_aboard.append(aboard and aboard - len(self._vehicle.getPersonIDList(name)))
        return number
