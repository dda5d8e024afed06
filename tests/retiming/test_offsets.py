import json
import subprocess
import tempfile
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from pymoo.indicators.hv import HV

from sumo_mixed.api import carry_out
from sumo_mixed.errors import InputError
from sumo_mixed.networks.arterial.search import ArterialSearch
from sumo_mixed.retiming.nsga import Nsga, NsgaSettings
from sumo_mixed.retiming.offsets import SearchSettings
from sumo_mixed.search import evaluation
from sumo_mixed.search.front import hypervolume_share, named_plans, pareto_front
from sumo_mixed.simulation.sumo.installation import program
from sumo_mixed.study.experiment import load_experiment, studies
from sumo_mixed.study.reading import nest, section
from sumo_mixed.study.running.sweep import Workspace
from sumo_mixed.study.running.worker import Reply
from sumo_mixed.study.store.folder import Store

SMALL = {
    "seeds": 1,
    "network.duration_s": 60,
    "network.lengths_m": [150, 150, 150],
    "network.green_s": 12,
    "network.red_s": 9,
    "search.starts": 2,
    "search.population": 20,
    "search.generations": 10,
    "search.max_reruns": 3,
}


class InProcess:
    """A pool that notes each candidate that it is asked to score."""

    def __init__(self):
        self.scored = []

    def map(self, function, items, _time_limit_s):
        for item in items:
            self.scored += item[1] if function is evaluation._score else []
            yield item, Reply(function(item))


def planned(folder, changes):
    experiment = load_experiment("offsets/convergence", overrides=SMALL | changes)
    settings = nest(section(experiment.settings, "search"))
    del settings["kind"]
    workspace = Workspace(experiment, Store(folder), InProcess())
    with workspace.store.locked():
        ArterialSearch(SearchSettings(**settings)).plan(workspace)
    return workspace


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    experiment = load_experiment("offsets/convergence", overrides=SMALL)
    return carry_out(experiment, tmp_path_factory.mktemp("search"), jobs=1)


def test_the_front_is_what_nothing_dominates():
    points = np.random.default_rng(1).integers(12, size=(60, 2)).astype(float)
    points[:, 1] -= points[:, 0]
    kept = {tuple(p) for p in points if not ((points <= p).all(1) & (points < p).any(1)).any()}
    assert list(map(tuple, points[pareto_front(points)])) == sorted(kept)


def test_hypervolume_agrees_with_pymoo():
    best = np.array([[0, 1], [0.2, 0.3], [1, 0]])
    points, area = np.random.default_rng(2).uniform(0.2, 1.5, (30, 2)), HV(ref_point=[1.1, 1.1])
    share = hypervolume_share(points * (30, 5) + 90, best * (30, 5) + 90)
    assert share == pytest.approx(area(points) / area(best))
    assert hypervolume_share(best[:1], best[:1]) == 1


def test_the_knee_does_not_depend_on_units():
    front = np.array([[0, 1], [0.1, 0.7], [0.3, 0.2], [1, 0]]) * (1000, 1)
    assert named_plans(front) == {"fastest": 0, "knee": 2, "thriftiest": 3}


def test_an_exhaustive_search_reports_the_exact_front_and_runs_it_in_sumo(result):
    scored, front = result.table("candidates.csv"), result.table("pareto.csv")
    assert len(scored) == 24 * 24
    for plan, ours, theirs in (
        ("fastest", "travel_time_s", "corridor_time_s"),
        ("thriftiest", "fuel_ml", "arrb_fuel_ml"),
    ):
        in_sumo = result.runs.set_index("plan").loc[plan, theirs]
        assert in_sumo == pytest.approx(scored[ours].min(), rel=1e-3)
        assert front[f"sumo_{ours}"].min() == in_sumo
    assert "Incomplete analysis" not in (result.folder / "report.html").read_text()


def test_nsga_improves_on_its_random_start(result):
    shares = result.table("hypervolume.csv").groupby("start")["hypervolume_pct"]
    assert (shares.first() < 95).all()
    assert (shares.last() > 95).all()


def test_nsga_finds_a_known_front_from_end_to_end_in_a_grid_too_large_for_luck():
    # The front is every first offset with the other three at 20: 60 of 13 million plans.
    search, found = Nsga(NsgaSettings(population=40, generations=40), 4, 60, seed=1), set()
    while candidates := search.ask():
        first, *others = np.array(candidates).T
        waste = np.abs(np.array(others) - 20).sum(axis=0)
        search.tell(np.column_stack([first + waste, 59 - first + waste]).astype(float))
        found.update(first[waste <= 1])
    assert len(found) > 30
    assert min(found) < 5 < 54 < max(found)


def test_plans_are_written_even_if_the_temporary_folder_has_a_comma(tmp_path, monkeypatch):
    (scratch := tmp_path / "a,b").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    changes = {"search.exhaustive": False, "search.population": 4, "search.generations": 0}
    files = planned(tmp_path / "out", changes).files
    config = ET.fromstring(files["plans/penetration-0.6/road.sumocfg"])
    assert config.find(".//net-file").get("value") == "road.net.xml"


def test_plain_sumo_shows_the_offsets_of_a_plan(result, tmp_path):
    folder, states = result.folder / "plans" / "penetration-0.6", tmp_path / "states.xml"
    log = tmp_path / "log.add.xml"
    log.write_text(
        f'<additional><timedEvent type="SaveTLSSwitchStates" dest="{states}"/></additional>'
    )
    files = ["-c", folder / "road.sumocfg", "-a", f"{folder / 'thriftiest.add.xml'},{log}"]
    subprocess.run([program("sumo"), *files, "--end", "60"], check=True, capture_output=True)
    greens = [each for each in ET.parse(states).getroot() if each.get("state") == "G"]
    last = {each.get("id"): float(each.get("time")) for each in greens}
    offsets = np.diff([last[f"signal{i}"] for i in range(3)]) % 24
    plan = result.table("pareto.csv").iloc[-1]
    assert offsets.tolist() == [plan["offset_1_s"], plan["offset_2_s"]]


def test_no_candidate_is_scored_twice_even_after_an_interruption(tmp_path):
    changes = {"search.exhaustive": False, "search.generations": 4}
    whole = planned(tmp_path, changes)
    assert len(set(whole.pool.scored)) == len(whole.pool.scored) > 80
    (ledger,) = (tmp_path / "search").iterdir()
    *kept, cut = ledger.read_text().splitlines()
    ledger.write_text("\n".join([*kept, cut[:-9]]))
    resumed = planned(tmp_path, changes)
    assert resumed.pool.scored == [tuple(offsets) for offsets, _ in json.loads(cut)]
    assert resumed.files["pareto.csv"] == whole.files["pareto.csv"]
    assert planned(tmp_path, changes).pool.scored == []


def test_both_evaluators_give_a_search_the_same_scores(tmp_path):
    scores = {}
    for evaluator in ("fast", "sumo"):
        changes = {"search.exhaustive": False, "search.population": 4, "search.generations": 0}
        planned(tmp_path / evaluator, changes | {"search.starts": 1, "search.evaluator": evaluator})
        (ledger,) = (tmp_path / evaluator / "search").iterdir()
        batches = map(json.loads, ledger.read_text().split("\n")[1:])
        scores[evaluator] = sorted(offsets + score for batch in batches for offsets, score in batch)
    assert np.array(scores["fast"]) == pytest.approx(np.array(scores["sumo"]), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"methods": "glosa"}, "search.evaluator=sumo"),
        ({"v2x.packet_loss": 0.1}, "no imperfect v2x"),
        ({"methods": "trig-eco+actuated"}, "retimes the signals"),
        ({"network.offsets_s": [1, 2]}, "what the search chooses"),
        ({"network.lengths_m": [400]}, "one signal"),
        ({"network.lengths_m": [400] * 7}, "search.exhaustive would score"),
        ({"sweep.search.crossover_probability": [0.5, 1]}, "cannot vary"),
    ],
)
def test_a_search_that_cannot_apply_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        planned(tmp_path, changes)


@pytest.mark.parametrize("preset", ["quick", "paper"])
def test_every_study_has_valid_settings(preset):
    names = [name for name in studies() if name.startswith("offsets")]
    assert len(names) == 6
    assert all(load_experiment(name, preset).runs() for name in names)
