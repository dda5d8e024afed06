"""The manual: what is generated is current, its links hold, and its code runs."""

import re
import shutil
import tomllib

import blocks
import figures
import nbformat
import pytest
import reference
import tutorials
from support import PROJECT

import sumo_mixed
from sumo_mixed import columns


def name_of(page):
    return page.relative_to(PROJECT).as_posix()


def test_what_is_generated_is_current():
    writers = reference.WRITERS | figures.writers([])
    texts = {name_of(page): page.read_text("utf-8") for page in blocks.pages()}
    stale = [name for name, text in texts.items() if blocks.renewed(text, writers) != text]
    assert stale == [], "run make reference, or make results"
    for page in blocks.pages():
        assert all(text for _, _, text in blocks.blocks_of(page)), name_of(page)
    for table in columns.TABLES:
        assert f"<!-- columns {table.file} -->" in texts["docs/reference/columns.md"]
    notebook = nbformat.read(blocks.DOCS / "tutorials" / "controller.ipynb", 4)
    assert (
        tutorials.notebook_page(notebook, "controller", {}) == texts["docs/tutorials/controller.md"]
    )


def test_no_result_is_typed():
    for page in (PROJECT / "README.md", *blocks.DOCS.glob("results/*.md")):
        typed = blocks.hand_written(page.read_text("utf-8")) * (page != figures.SCORECARD)
        assert not re.search(r"\d%? ± \d|[+\N{MINUS SIGN}]\d+(\.\d+)?%", typed), name_of(page)


def test_a_table_is_written_from_its_result_folder(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "FOLDERS", tmp_path)
    result = sumo_mixed.run(tiny, methods="none,cacc", out=tmp_path / "mine", jobs=1)
    page = (
        "Text.\n<!-- table mine metrics=delay_s baseline=cacc method=none -->\nold\n<!-- end -->\n"
    )
    assert blocks.renewed(page, figures.writers(["another"])) == page
    renewed = blocks.renewed(page, figures.writers(["mine"]))
    means_s = result.runs.groupby("method")["delay_s"].mean()
    change = f"{100 * (means_s['none'] / means_s['cacc'] - 1):+.1f} ±".replace(
        "-", "\N{MINUS SIGN}"
    )
    assert change in renewed and "old" not in renewed and "| CACC" not in renewed


def test_every_page_is_in_the_sites_menu_and_the_top_pages_links_hold():
    menu = (PROJECT / "zensical.toml").read_text("utf-8")
    pages = [page.relative_to(blocks.DOCS).as_posix() for page in blocks.DOCS.rglob("*.md")]
    assert [page for page in pages if f'"{page}"' not in menu] == []
    for page in PROJECT.glob("*.md"):
        for link in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
            assert (PROJECT / link).exists(), (page.name, link)


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}\n" in (PROJECT / "CITATION.cff").read_text("utf-8")
    assert f"Version {version} " in (PROJECT / "CHANGELOG.md").read_text("utf-8")


def test_a_page_whose_command_fails_is_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text("```sh\nsumo-mixed run nothing\necho done\n```\n")
    with pytest.raises(RuntimeError, match="nothing"):
        tutorials.check(page)


@pytest.mark.slow
@pytest.mark.parametrize("page", tutorials.pages(), ids=name_of)
def test_its_code_runs_as_written(page):
    if re.search("--gui|make gui", page.read_text("utf-8")) and not shutil.which("xvfb-run"):
        pytest.skip("needs xvfb-run")
    tutorials.check(page)
