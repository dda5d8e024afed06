"""Each paper's own figures, from a few short runs of its study."""

import pytest

import sumo_mixed

FEW_CARS = {"network.vehicles": 6, "penetration": [0, 0.5]}
SEARCH = {"search.generations": 2, "search.population": 6, "network.duration_s": 40}
BRIEF = {
    "cvsc": ({"network.duration_s": 40, "network.step_s": 0.5}, "fundamental-diagram"),
    "mpc": (FEW_CARS, "box-plots"),
    "mpc/permutations": (FEW_CARS, "permutations"),
    "offsets/single": ({}, "by-time-of-arrival"),
    "offsets/grid": (SEARCH | {"penetration": [0, 1]}, "best-travel-time-and-fuel"),
    "platoon/grid": (FEW_CARS, "gains-of-platoon"),
    "ring/scale": ({"sweep.network.vehicles": [10, 20], "network.duration_s": 40}, ""),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*stopped early")
@pytest.mark.parametrize("study", BRIEF)
def test_a_studys_analysis_reaches_its_report(study, tmp_path):
    settings, figure = BRIEF[study]
    result = sumo_mixed.run(study, seeds=1, settings=settings, out=tmp_path, jobs=1, progress=False)
    assert result.failed.empty
    if figure:
        assert (tmp_path / "figures" / f"{figure}.pdf").is_file()
    else:
        assert "Expected effort under h2" in (tmp_path / "report.html").read_text()
