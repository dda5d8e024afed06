"""What `fit` may change in each law, and what a record must show to determine that."""

from collections.abc import Callable
from typing import NamedTuple

from sumo_mixed.arrays import Bools
from sumo_mixed.calibration import replay
from sumo_mixed.calibration.replay import Replay
from sumo_mixed.formats.trajectories import STEP_S

_ENOUGH_S, _ENOUGH_SHARE = 20.0, 0.05
_SLOW_M_S, _FREE_GAP_S = 2.0, 4.0


class Parameter(NamedTuple):
    """`usual` is a sound value, and where the search starts."""

    name: str
    usual: float
    low: float
    high: float
    varies: bool = True
    """Between drivers."""
    needs: Callable[[Replay], str] | None = None
    """Says what the records lack to determine it, if anything."""


def _is_common(steps: Bools) -> bool:
    """A rare state would only bend a parameter to suit the usual ones."""
    return bool(steps.sum() * STEP_S >= _ENOUGH_S and steps.mean() >= _ENOUGH_SHARE)


def _queues(records: Replay) -> str:
    if _is_common(records.speed_m_s < _SLOW_M_S):
        return ""
    return f"the records have too little below {_SLOW_M_S:g} m/s to show a queue"


def _open_road(records: Replay) -> str:
    is_free = (records.gap_m > _FREE_GAP_S * records.speed_m_s) & (records.speed_m_s > 10)
    if _is_common(is_free):
        return ""
    return "the drivers are hardly ever on an open road"


class Law(NamedTuple):
    """Its parameters are in the order in which `replay` takes them."""

    title: str
    model: int
    parameters: tuple[Parameter, ...]
    usual_spread: float
    keeps_swings: bool = False
    """Gaps alone hardly show a lag, and favour a law that is calmer than the cars. So the fit must
    also vary its speed as much as they did."""


LAWS = {
    "idm": Law(
        "the Intelligent Driver Model",
        replay.IDM,
        (
            Parameter("desired_speed_m_s", 30.0, 10.0, 50.0, False, _open_road),
            Parameter("headway_s", 1.2, 0.5, 3.0),
            Parameter("min_gap_m", 2.0, 1.0, 8.0, needs=_queues),
            Parameter("accel_m_s2", 1.2, 0.4, 4.0),
            Parameter("decel_m_s2", 1.7, 0.5, 5.0),
        ),
        0.15,
    ),
    "acc": Law(
        "linear ACC with a lag",
        replay.ACC,
        (
            Parameter("gap_gain_per_s2", 0.1, 0.01, 1.0),
            Parameter("speed_gain_per_s", 0.4, 0.05, 2.0),
            Parameter("headway_s", 1.2, 0.6, 3.5),
            Parameter("min_gap_m", 3.0, 2.0, 8.0, False, _queues),
            Parameter("lag_s", 0.5, 0.05, 3.0),
            Parameter("accel_m_s2", 2.0, 0.5, 4.0),
        ),
        0.1,
        keeps_swings=True,
    ),
}
