"""Lanes and junctions as a controller sees them."""

from typing import NamedTuple

from sumo_mixed.arrays import Floats, Ints


class Lane(NamedTuple):
    """One of `Road.lanes`. Its place there is its number, as in `Traffic.lane`."""

    name: str
    edge: str
    index: int  # type: ignore[assignment]  # SUMO's word, although every tuple has an index()
    """Within its edge, from 0 at the kerb."""
    length_m: float
    limit_m_s: float
    left: int
    """The number of the next lane away from the kerb, or -1 if cars have none there."""
    right: int
    """The same towards the kerb."""
    leads_to: tuple[int, ...]
    """The lanes that it reaches beyond its junction. A lane that ends has none."""
    is_internal: bool
    """It lies inside a junction."""


class Connection(NamedTuple):
    """One of `Road.connections`: a movement from lane to lane, through any junction."""

    junction: str
    from_lane: int
    to_lane: int
    turn: str
    """SUMO's letter: `s` straight, `l` or `L` left, `r` or `R` right, and `t` back."""
    has_signal: bool
    inner_lanes: tuple[int, ...]
    """Its way through the junction."""
    conflicts: tuple[int, ...]
    """The connections that cross it or merge with it."""
    yields_to: tuple[int, ...]
    """Those of them that have right of way. At an all-way stop, the first to come goes first."""


class Neighbours(NamedTuple):
    """Who is beside some vehicles. A gap is bumper to bumper, and negative where two overlap."""

    lane: Ints
    """The lane on that side, or -1."""
    leader: Ints
    """The row of the nearest whose front is further on, or -1."""
    leader_gap_m: Floats
    follower: Ints
    follower_gap_m: Floats


class NextConnections(NamedTuple):
    """Each vehicle's way through the junction that ends its lane, or that it is in."""

    connection: Ints
    """Its place in `Road.connections`; -1 where the lane does not continue the route."""
    distance_m: Floats
    """To the junction's entry, and negative inside it."""
