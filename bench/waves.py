"""DeeP-LCC's update time, which must stay below its step."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from sumo_mixed.controllers.deep_lcc import DeepLcc
from sumo_mixed.controllers.deep_lcc.settings import DeepLccSettings
from sumo_mixed.networks.convoy import Convoy
from sumo_mixed.simulation.engine import Setup, simulate

from . import Line

STEP_S = 0.05


def _braking() -> dict[str, float]:
    network = Convoy(leader="hard-braking", humans="ovm", cavs=(3, 6), lead_in_s=120, step_s=STEP_S)
    with tempfile.TemporaryDirectory() as folder:
        scenario = network.build(Path(folder), 1, 0.25)
        return simulate(scenario, Setup(1, 0.25, DeepLcc(DeepLccSettings()))).metrics


def measure() -> Iterator[Line]:
    """The paper's braking. The mean has its share of the one reduction of the data."""
    _braking()  # loads the libraries
    metrics = _braking()
    share = metrics["decision_ms_mean"] / (1000 * STEP_S)
    mean = f"{metrics['decision_ms_mean']:.2f} ms, or {share:.1%} of its step"
    yield Line("deep-lcc: mean update", mean, "under its step of 50 ms", share < 1)
    yield Line(
        "deep-lcc: the first, which reduces the data", f"{metrics['decision_ms_max']:.0f} ms"
    )
