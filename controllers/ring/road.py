"""What the ring controllers need of a road."""

from sumo_mixed.control import Road
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Idm, Ovm


def require_ring(road: Road) -> tuple[Idm | Ovm, float, float]:
    """The average driver, the ring's length and its mean gap."""
    if road.human_model is None or road.loop_length_m is None or road.loop_free_m is None:
        raise InputError(
            'it smooths waves on a closed road, and this one is open; use network.kind = "ring"'
        )
    return road.human_model, road.loop_length_m, road.loop_free_m / len(road.loop_vehicles)
