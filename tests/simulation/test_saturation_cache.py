from sumo_mixed.simulation.humans import saturation
from sumo_mixed.simulation.humans.drivers import Stepping
from sumo_mixed.simulation.humans.settings import HumanSettings
from sumo_mixed.simulation.sumo.vehicle_types import SUMOS_CAR


def headway_for(flow_veh_h):
    population = HumanSettings(model="krauss", saturation_flow_veh_h=flow_veh_h).population
    return saturation.calibrated_headway(SUMOS_CAR, population, Stepping(1.0, 1.0, False))


def test_a_headway_is_searched_for_once_unless_its_file_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    searches, search = [], saturation._search
    monkeypatch.setattr(saturation, "_search", lambda *k: searches.append(k) or search(*k))
    first = headway_for(1500)
    assert (headway_for(1500), len(searches)) == (first, 1)
    (kept,) = (tmp_path / "sumo-mixed").iterdir()
    kept.write_text("[1.")
    assert (headway_for(1500), len(searches)) == (first, 2)
    assert headway_for(1300)[0] > first[0]
