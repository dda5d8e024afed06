"""Follows planned stops: a vehicle at one is not waiting, and has no use for a green."""

from collections import defaultdict

from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.limits import Limits
from sumo_mixed.simulation.vehicles.tracks import Tracks


class Stops:
    """Keeps `is_dwelling` and `stops_before_line` in the tracks."""

    def __init__(self, sumo: Sumo, tracks: Tracks, limits: Limits) -> None:
        self._vehicle, self._tracks, self._limits = sumo.vehicle, tracks, limits
        self._starting = bare(sumo, "simulation").getStopStartingVehiclesIDList
        self._ending = bare(sumo, "simulation").getStopEndingVehiclesIDList
        self.losses: dict[int, list[tuple[float, float]]] = defaultdict(list)
        """By id: the time of each start and end of a stop, and the time lost until then."""

    def update(self, began_s: float) -> None:
        """Catch up with the step that began at `began_s`."""
        for name in self._starting() + self._ending():
            if (row := self._tracks.row_of(name)) >= 0:
                self._tracks.note_stops(row)
                self._tracks.count_occupants(row)
                self.look_ahead(row)
                number = self._tracks.cells.id[row]
                loss_s = self._vehicle.getTimeLoss(name) + self._limits.hidden_loss_s.get(number, 0)
                self.losses[number].append((began_s, loss_s))

    def look_ahead(self, row: int) -> None:
        """Read whether this vehicle is at a stop, or will make one before its next signal."""
        track, name = self._tracks.rows[row], self._tracks.names[row]
        track["is_dwelling"] = track["stops_before_line"] = self._vehicle.isStopped(name)
        if track["is_dwelling"] or track["movement"] < 0:
            return
        for stop in self._vehicle.getStops(name, 1):
            # A stop that names only its edge has no lane.
            road = road_of(stop.lane) or self._vehicle.getStopParameter(name, 0, "edge")
            to_stop_m = self._vehicle.getDrivingDistance(name, road, stop.endPos)
            to_line_m = track["next_line_m"] - track["lane_start_m"] - track["along_m"]
            track["stops_before_line"] = 0 <= to_stop_m <= to_line_m + 0.01
