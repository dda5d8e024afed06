"""The `module:attribute` targets that released experiment files and manifests name."""

import importlib

import pytest

import sumo_mixed
from sumo_mixed.plugins import find

SEARCH = "sumo_mixed.experiments.offsets.search:OffsetSearch"
TARGETS = """
sumo_mixed.controllers.actuated:Actuated
sumo_mixed.controllers.cacc:Cacc
sumo_mixed.controllers.cvsc:Cvsc
sumo_mixed.controllers.glidepath:GlidePath
sumo_mixed.controllers.glosa:Glosa
sumo_mixed.controllers.joint:Joint
sumo_mixed.controllers.max_pressure:MaxPressure
sumo_mixed.controllers.mpc:Mpc
sumo_mixed.controllers.offsets:TrigEco
sumo_mixed.controllers.platoon:PccPlus
sumo_mixed.controllers.platoon:Platoon
sumo_mixed.controllers.ring:FollowerStopper
sumo_mixed.controllers.ring:H2
sumo_mixed.controllers.ring:PiSaturation
sumo_mixed.controllers.sumo_glosa:SumoGlosa
sumo_mixed.experiments.cvsc.analysis:penetration
sumo_mixed.experiments.mpc.analysis:penetration
sumo_mixed.experiments.mpc.analysis:permutations
sumo_mixed.experiments.mpc.analysis:trajectories
sumo_mixed.experiments.offsets.analysis:convergence
sumo_mixed.experiments.offsets.analysis:fronts
sumo_mixed.experiments.offsets.analysis:grid
sumo_mixed.experiments.offsets.single:sections
sumo_mixed.experiments.platoon.analysis:case_study
sumo_mixed.experiments.platoon.analysis:grid
sumo_mixed.experiments.ring.analysis:scale
sumo_mixed.experiments.ring.analysis:waves
sumo_mixed.networks.approach:Approach
sumo_mixed.networks.arterial:Arterial
sumo_mixed.networks.corridor:Corridor
sumo_mixed.networks.intersection:Intersection
sumo_mixed.networks.ring:Ring
sumo_mixed.networks.sumocfg:Sumocfg
sumo_mixed.report.ranking:sections
sumo_mixed.report.retiming:sections
""".split()  # noqa: SIM905


@pytest.mark.parametrize("target", TARGETS)
def test_a_released_target_loads(target):
    assert callable(find("", "target", target).load())


def test_the_search_runs_under_its_released_name(tmp_path):
    settings = {"network.duration_s": 40, "trajectories": "none", "search.kind": SEARCH}
    settings |= {"search.population": 4, "search.generations": 1, "search.max_reruns": 3}
    options = {"seeds": 1, "penetration": 0.6, "jobs": 1, "out": tmp_path}
    result = sumo_mixed.run("offsets", settings=settings, **options)
    assert list(result.runs["plan"]) == ["fastest", "knee", "thriftiest"] and result.failed.empty


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("report.cells", "total_text"),
        ("report.charts", "varying"),
        ("report.section", "Section"),
        (
            "report.style",
            "CAV HUMAN MARKERS PALETTE label panels run_label shared_legend value_text",
        ),
        ("report.time_space", "draw_time_space time_space_figure"),
        ("study.result", "Result"),
        ("study.statistics", "select"),
    ],
)
def test_a_copy_of_a_released_analysis_finds_its_imports(module, names):
    assert set(names.split()) <= set(vars(importlib.import_module(f"sumo_mixed.{module}")))
