import pytest
from streets import scenario
from support import simulate

PLACES = {"w": (-200, 0), "A": (0, 0), "f": (120, 0), "B": (250, 0), "e": (400, 0)}
PLACES |= {"n": (0, 150), "o": (120, -150), "t": (250, 150)}


class Mapper:
    def start(self, road):
        self.ways, self.lanes = road.ways, set(road.junctions[1].stop_lane)

    def retime(self, junction, traffic):
        return None

    def summary(self):
        from_west = [way for way in self.ways if way.movement == self.ways[0].movement]
        return {
            "ways": len(self.ways),
            "share": sum(way.share for way in from_west),
            "length_m": max(way.length_m for way in self.ways),
            "ends_at_b": all(way.stop_lane in self.lanes for way in self.ways),
        }


@pytest.mark.parametrize(
    ("side_road", "lanes", "ways", "share"),
    [([], 1, 2, 1), (["fo"], 1, 2, 4 / 5), (["fo"], 2, 8, 4 / 5)],
)
def test_a_way_leads_past_forks_to_the_next_signal(tmp_path, side_road, lanes, ways, share):
    roads = ["wA", "nA", "Af", "fB", "tB", "Be", *side_road]
    base = scenario(tmp_path, PLACES, roads, {"wA Af fB Be": 600}, "-L", str(lanes), end=160)
    found = simulate(Mapper, base=base).metrics
    assert (found["ways"], found["ends_at_b"]) == (ways, True)
    assert found["share"] == pytest.approx(share)
    assert found["length_m"] == pytest.approx(250, abs=8)
