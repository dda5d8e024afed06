"""No command destroys a file of the user's, or moves its own input away."""

import pytest
from crossroads import Crossroads, flow, logic

import sumo_mixed
from sumo_mixed import InputError, Result
from sumo_mixed.api import prepare
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.running.sweep import sweep
from sumo_mixed.study.store.folder import Store, own_files

PLAN = f"<additional>{logic('Grr:20 yrr:3 rGr:20 ryr:3', 'plan')}</additional>".encode()


def contents(folder):
    return [path.read_bytes() for path in folder.rglob("*") if path.is_file()]


def publish(folder, sweep_id, files):
    with (store := Store(folder)).locked():
        store.publish({"sweep_id": sweep_id}, files)


@pytest.mark.parametrize("name", ["timing.csv", "plans/knee.add.xml", "plans"])
@pytest.mark.parametrize("is_a_result", [False, True])
def test_retime_refuses_to_replace_a_foreign_file(tmp_path, name, is_a_result):
    out = tmp_path / "out"
    if is_a_result:
        publish(out, "earlier", {"runs.csv": b"ours"})
    (out / name).parent.mkdir(parents=True, exist_ok=True)
    (out / name).write_text("mine")
    before = contents(out)
    with pytest.raises(InputError, match=f"has a {name} that is not ours"):
        sumo_mixed.retime(Crossroads(tmp_path, flow("west", 9)).config, out=out)
    assert contents(out) == before


def test_every_edit_outlives_any_order_of_sweeps(tmp_path):
    edits = []
    for sweep_id in "AABABA":
        publish(tmp_path, sweep_id, {"plans/knee.add.xml": sweep_id.encode()})
        assert (tmp_path / "plans/knee.add.xml").read_text() == sweep_id
        edits.append(f"edit {len(edits)}".encode())
        (tmp_path / "plans/knee.add.xml").write_bytes(edits[-1])
    assert set(edits) <= set(contents(tmp_path))


def test_what_was_never_edited_is_replaced_and_a_foreign_file_stays_where_it_is(tmp_path):
    for number, sweep_id in enumerate("AAB"):
        publish(tmp_path, sweep_id, {"figures/means.png": bytes([number])})
        (tmp_path / "figures/mine.png").touch()
    assert [path.name for path in (tmp_path / "previous").iterdir()] == ["A"]
    assert [path.name for path in (tmp_path / "previous/A/figures").iterdir()] == ["means.png"]


def test_a_film_keeps_the_file_that_it_replaces_unless_that_is_an_earlier_film(tmp_path):
    publish(tmp_path / "out", "A", {})
    (tmp_path / "talk.gif").write_bytes(b"holiday")
    for film in (b"first", b"second"):
        own_files(tmp_path / "out").write_to(tmp_path / "talk.gif", film)
    assert contents(tmp_path / "out/previous") == [b"holiday"]
    assert (tmp_path / "talk.gif").read_bytes() == b"second"


def test_a_comparison_leaves_its_plan_in_place_and_a_report_keeps_an_edit(tmp_path, capsys):
    out, road = tmp_path / "out", Crossroads(tmp_path, flow("west", 9), end=40)
    publish(out, "retimed", {"plans/knee.add.xml": PLAN})
    options = {"methods": [str(out / "plans/knee.add.xml")], "seeds": 1}
    for _ in range(2):
        sweep(
            *prepare(
                Request(scenarios=(road.config,), settings={"trajectories": "none"}, **options), out
            )
        )
    assert (out / "previous/retimed/plans/knee.add.xml").read_bytes() == PLAN
    (out / "report.html").write_text("annotated")
    Result(out).write_report()
    assert contents(out / "previous/kept") == [b"annotated"]
    assert "report.html" in capsys.readouterr().err
    installed = {"simulation.sumo_options": ["+a", str(out / "plans/knee.add.xml")]}
    with pytest.raises(InputError, match="would replace it"):
        sumo_mixed.retime(road.config, settings=installed, out=out)
