"""A ring whose AVs are counted by `network.avs` is listed at their true share."""

import pytest

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.report.figures.charts import metrics_figure
from sumo_mixed.study.experiment import build_experiment, load_experiment

# As a user may have saved it: the default penetration of 1 picks the baseline, plots and claims.
SAVED = """
methods = ["h2"]
penetration = [1]
seeds = 2
published = "published.toml"
network = { kind = "ring", disturbance = "scatter", duration_s = 3 }
sweep.network = { vehicles = [4, 8], avs = [1, 2] }
baseline = { penetration = 1, network.avs = 1 }
plot = { penetration = 1, network.vehicles = 8 }
report = { metrics = ["control_energy_m2_s3"], time_space = false }
"""
PUBLISHED = """
[[claim]]
study = "saved"
text = "The share of AVs"
source = "by count"
metric = "cavs"
where = { penetration = 1, network.avs = 2 }
against = { network.avs = 1 }
paper = 100
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    (folder / "saved.toml").write_text(SAVED)
    (folder / "published.toml").write_text(PUBLISHED)
    return sumo_mixed.run(folder / "saved.toml", out=folder / "out", jobs=1)


def test_penetration_is_the_share_of_the_vehicles_that_are_automated(result):
    runs = result.runs
    assert runs["cavs"].tolist() == runs["network.avs"].tolist()
    assert runs["penetration"].tolist() == (runs["cavs"] / runs["vehicles"]).tolist()


def test_a_saved_file_still_finds_its_baseline_its_plot_and_its_claims(result):
    two = result.summary[result.summary["network.avs"] == 2]
    assert two["cavs_change_pct"].tolist() == [100, 100]
    assert result.plotted["penetration"].tolist() == [1 / 8]
    assert result.claims["ours"].tolist() == [100]


def test_the_chart_has_a_line_for_each_count(result):
    lines = metrics_figure(result).axes[0].containers
    assert [line[0].get_xdata().tolist() for line in lines] == [[4, 8], [4, 8]]


def test_the_scale_study_starts_at_one_in_a_hundred():
    shares = {run.penetration for run in load_experiment("ring/scale").runs()}
    assert (min(shares), max(shares)) == (0.01, 0.2)


def test_a_count_in_a_case_sets_that_case_alone(tmp_path):
    cases = [{"name": "none", "network.avs": 0}, {"name": "one", "network.avs": 1}, {"name": "all"}]
    table = {"methods": "h2", "seeds": 1, "network.kind": "ring", "case": cases}
    runs = build_experiment("cases", table, tmp_path).runs()
    assert [run.penetration for run in runs] == [0, 0.05, 1]


@pytest.mark.parametrize("shares", [[0.5], [0.05, 1]])
def test_a_count_and_a_share_that_disagree_are_refused(tmp_path, shares):
    with pytest.raises(InputError, match="drop one"):
        sumo_mixed.run("ring", out=tmp_path, settings={"network.avs": 1, "penetration": shares})
