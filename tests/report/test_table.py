"""`table` and `to_latex`, against figures worked out from runs.csv."""

import io
import shutil
import subprocess

import pandas as pd
import pytest
from scipy import stats
from support import command


@pytest.fixture
def delays(compared):
    return compared.runs.pivot(index="seed", columns="method", values="delay_s")


def half_width(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def test_csv_has_numbers_under_labels_with_units(compared, delays):
    done = command(
        "table", compared.folder, "--format", "csv", "--metrics", "Delay_s,fuel_g_per_km"
    )
    row = pd.read_csv(io.StringIO(done.stdout)).set_index("Method").loc["Max-pressure"]
    ours, base = delays["max-pressure"], delays["none"]
    assert row["Delay (s)"] == pytest.approx(ours.mean()) and row["Fuel (g/km)"] > 0
    assert row["Delay, half of 95% interval (s)"] == pytest.approx(half_width(ours))
    assert row["Delay change (%)"] == pytest.approx(100 * (ours.mean() / base.mean() - 1))
    assert row["Delay change is a tie"] == (stats.ttest_rel(ours, base).pvalue > 0.05)


def test_markdown_has_one_figure_to_a_cell(compared, delays):
    lines = command("table", compared.folder, encoding="utf-8").stdout.splitlines()
    assert lines[0] == "| Method | Delay (s) | Delay change (%) |"
    base = delays["none"]
    assert lines[2] == f"| Do-nothing | {base.mean():.1f} ± {half_width(base):.1f} |  |"
    assert "over 2 seeds" in lines[-1] and "from Do-nothing" in lines[-1]


def test_an_unknown_metric_is_refused(compared):
    done = command("table", compared.folder, "--metrics", "dealy_s")
    assert done.returncode == 2 and "delay_s" in done.stderr


def test_latex_escapes_all_that_it_must(compared, monkeypatch, tmp_path):
    monkeypatch.setitem(compared.manifest, "title", r"50% of A&B_1 {x} ~^\y #2 $3")
    text = compared.to_latex("delay_s", "co2_g_per_km")
    assert text.isascii() and r"50\% of A\&B\_1 \{x\}" in text and "CO$_2$ (g/km)" in text
    if shutil.which("pdflatex"):
        head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        (tmp_path / "t.tex").write_text(f"{head}\n{text}\\end{{document}}")
        words = ["pdflatex", "-halt-on-error", "t.tex"]
        subprocess.run(words, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
