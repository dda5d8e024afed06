"""Seeded results. Only a corrected fault or a changed method may move one, never a refactoring."""

import json
from pathlib import Path

import pytest
from crossroads import Crossroads, car, flow, walkers
from support import SMALL, simulate

GOLDEN = json.loads(Path(__file__).with_name("golden.json").read_text())
BUSY = SMALL | {"network.volume_veh_h": 250, "network.step_s": 0.2}
POOR_RADIO = {"v2x.range_m": 200, "v2x.packet_loss": 0.3, "v2x.latency_s": 0.4}
FIELD = {"sensing.mode": "connected+detectors", "signals.order": "cyclic", "signals.max_red_s": 120}
ROADS = {
    "intersection": (BUSY, 0.6),
    "v2x": (BUSY | POOR_RADIO, 0.6),
    "advise": (BUSY | {"simulation.authority": "advise"}, 0.6),
    "ring": ({"network.kind": "ring"}, 1),
    "approach": ({"network.kind": "approach"}, 0.3),
    "arterial": ({"network.kind": "arterial"}, 0.5),
    "corridor": ({"network.kind": "corridor"}, 0.5),
}
OWN_SCENARIO = {
    "own": {},
    "own-field": FIELD,
    "own-reports": {"sensing.mode": "connected"} | POOR_RADIO,
    "own-detectors": {"sensing.mode": "detectors", "sensing.upstream_m": 100},
    "own-fleet": {"fleet.kind": "cacc"},
    "own-cautious": {"fleet.kind": "cautious", "simulation.warm_up_s": 30},
    "own-drive": {"simulation.authority": "drive"},
}


def own_scenario(folder):
    """SUMO's own cars, a bus with a stop, and pedestrians."""
    cars = [
        flow(way, period, kind="DEFAULT_VEHTYPE") for way, period in (("west", 5), ("south", 7))
    ]
    bus = car("bus", "north", 20, '<stop lane="N2_1" endPos="150" duration="10"/>', "bus")
    program, bus_type = (
        "Grrr:30 yrrr:3 rGrG:25 ryrr:3 rrGr:8 rryr:3",
        '<vType id="bus" vClass="bus"/>',
    )
    return Crossroads(folder, "".join(cars) + walkers(25) + bus, program, bus_type, 3, end=260)


def outcome_of(name, folder, more=None):
    road, method = name.split()
    if road in OWN_SCENARIO:
        return own_scenario(folder).run(method, settings=OWN_SCENARIO[road] | (more or {}))
    settings, penetration = ROADS[road]
    return simulate(method, more, penetration, base=settings)


@pytest.mark.parametrize("name", GOLDEN)
def test_a_seeded_run_gives_the_released_figures(name, tmp_path):
    metrics = outcome_of(name, tmp_path).metrics
    assert {column: metrics[column] for column in GOLDEN[name]} == pytest.approx(GOLDEN[name])
