"""NEMA plans keep their rings' rules, run in SUMO as their sheets say, and go back into UTDF."""

import xml.etree.ElementTree as ET
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from generator import tag
from main_street import UTDF, built, edited
from simulation.signals.test_nema import eight_phases
from support import apart
from surveyed import Surveyed

from sumo_mixed import InputError
from sumo_mixed.formats.utdf import read_utdf
from sumo_mixed.retiming.plans import plan_file, timings, todays
from sumo_mixed.retiming.sheets import timing_rows
from sumo_mixed.retiming.synchro import not_in_utdf, utdf_file
from sumo_mixed.retiming.webster import webster_genes

PERIOD = "0:10-0:25"
UNEVEN = (
    ("Yellow,1,3,4,3,3.5,3,4,3,3.5", "Yellow,1,3.2,4.3,3,3.5,3,3.6,3,4.6"),
    ("DontWalk,1,,11,,14,,11,,14", "DontWalk,1,,11,,25,,11,,14"),
    ("Referenced To,1,0", "Referenced To,1,1"),
)
"""Clearances that differ between the rings, and a walk that today's split is too short for."""
PERMITTED = (
    "Phase1,2,3,8,,7,4,,5,2,,1,6,",
    "Phase1,2,3,8,,7,4,,5,2,,1,6,\nPermPhase1,2,8,,,,,,2,,,6,,",
)


def surveyed(folder, *changes, **search):
    model = built(folder, edited(folder, *changes), period=PERIOD)
    found = Surveyed(model.scenario, **search)
    found.config = model.scenario
    return found


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return surveyed(tmp_path_factory.mktemp("rings"), *UNEVEN, PERMITTED)


def drawn(space, count):
    genes = np.random.default_rng(1).integers(space.choices, size=(count, len(space.choices)))
    return list(map(tuple, space.plans(np.vstack([0 * space.choices, space.choices - 1, genes]))))


def sheet(found, plan):
    return pd.DataFrame(timing_rows(found.space.bounds, {"new": plan}))


def under(found, plan, folder):
    (file := folder / "plan.add.xml").write_bytes(plan_file(found.space.programs, plan, "new"))
    return apart(str(file), penetration=0, base={"network.file": str(found.config)})


def test_any_genes_keep_the_barriers_the_minimums_and_the_pedestrian_times(street):
    today, orders = sheet(street, todays(street.space.programs)).set_index(["name", "phase"]), set()
    assert today.loc[("1", 4), "green_s"] < 30
    for plan in drawn(street.space, 60):
        new = sheet(street, plan).set_index(["name", "phase"]).loc[today.index]
        kept = ["min_green_s", "yellow_s", "change_s", "walk_s", "pedestrian_clearance_s"]
        pd.testing.assert_frame_equal(new[kept], today[kept])
        assert (new["green_s"] >= new["min_green_s"]).all()
        assert not (new["green_s"] < new["walk_s"] + new["pedestrian_clearance_s"]).any()
        assert (new[["split_s", "offset_s"]] % 1 == 0).all(axis=None)
        sums_s = new.groupby(["name", "barrier", "ring"])["split_s"].sum().unstack()
        assert (sums_s[1] == sums_s[2]).all() and set(new["control"]) == {"coordinated"}
        assert set(sums_s[1].groupby("name").sum()) == set(new["cycle_s"])
        starts_s = new["start_s"]
        orders |= {
            (s, k) for s in "12" for k in (1, 3, 5, 7) if starts_s[s, k] > starts_s[s, k + 1]
        }
    # At Elm, a lagging 1, 5 or 7 would trap the permitted left of phase 2, 6 or 8.
    assert orders == {("1", 1), ("1", 3), ("1", 5), ("1", 7), ("2", 3)}


def test_the_order_stays_if_it_must(tmp_path):
    found = surveyed(tmp_path, lead_lag=False)
    for plan in drawn(found.space, 10):
        assert not any(own[8:12].any() for _, _, own in timings(found.space.programs, plan))


def greens(outcome, junction, state):
    """The start and end of each of a phase's, after the first cycles."""
    signals = outcome.recording.signals.query(f"junction == {junction}")
    is_green = (signals["state"].str[state.index("G")] == "G").astype(int).diff()
    starts_s, ends_s = (signals["time_s"][is_green == way].to_numpy() for way in (1, -1))
    return [(s, ends_s[ends_s > s][0]) for s in starts_s if 250 < s < ends_s.max()]


@pytest.mark.parametrize("number", range(5))
def test_sumo_shows_a_plans_sheet_and_skips_no_phase_that_is_called(street, tmp_path, number):
    plan = drawn(street.space, 3)[number]
    outcome = under(street, plan, tmp_path)
    assert outcome.metrics["signal_violations"] == outcome.metrics["collisions"] == 0
    for phase in sheet(street, plan).itertuples():
        shown = greens(outcome, int(phase.name) - 1, phase.state)
        force_off_s = phase.offset_s - phase.reference_s + phase.start_s + phase.green_s
        half_s = phase.cycle_s / 2
        late_s = [(end_s - force_off_s + half_s) % phase.cycle_s - half_s for _, end_s in shown]
        if phase.recall == "coordinated":
            assert np.median(late_s) == pytest.approx(0, abs=1.6)
        assert (
            len(shown) >= 2
            and min(end_s - start_s for start_s, end_s in shown) >= phase.min_green_s
        )
        if phase.phase in (4, 8):  # their queues seldom clear in so short a green
            assert np.median([b[1] - a[1] for a, b in pairwise(shown)]) < 1.3 * phase.cycle_s


def test_a_nema_plan_with_a_cut_yellow_is_still_caught(street, tmp_path):
    content = plan_file(street.space.programs, drawn(street.space, 1)[2], "new")
    content = content.replace(b'yellow="4.0" red="1.0"', b'yellow="2.0" red="3.0"')
    (file := tmp_path / "cut.add.xml").write_bytes(content)
    outcome = apart(str(file), penetration=0, base={"network.file": str(street.config)})
    assert outcome.metrics["signal_violations"] > 5


def test_the_model_follows_sumo_through_actuated_rings(street, tmp_path):
    """The last plan has a long cycle, of which Main Street gets only what the others leave."""
    starved = (0.0, 10, 21, 10, 119, 10, 21, 10, 119, 0, 0, 0, 0, 1) * 2
    plans = [todays(street.space.programs), *drawn(street.space, 2)[2:], starved]
    delays_s = [under(street, plan, tmp_path).metrics["delay_s"] for plan in plans]
    modelled_s = street.model.replay(np.array(plans))[0][:, :-1].sum(axis=1)
    assert modelled_s[:-1] == pytest.approx(delays_s[:-1], rel=0.15)
    assert (
        modelled_s[-1] == pytest.approx(delays_s[-1], rel=0.3) and delays_s[-1] > 1.5 * delays_s[0]
    )


def programs_in(root):
    logics = root.iter("tlLogic")
    return {k.get("id"): (float(k.get("offset")), [sorted(c.items()) for c in k]) for k in logics}


SPELLINGS = {
    "as it is": lambda text: text.encode(),
    "from a spreadsheet": lambda text: text.replace("\n", ",,\r\n").encode("utf-8-sig"),
    "in Europe": lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
    "with no order": lambda text: text.replace("BRP,", "Other,").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_building_from_a_plans_utdf_gives_its_programs(tmp_path, spelling):
    undetected = "Phase1,1,3,8,,7,4", "PermPhase1,1,8,,,4\nPhase1,1,,8,,,4"
    free = "Control Type,2,3", "Control Type,2,1"
    file = edited(
        tmp_path,
        *UNEVEN,
        undetected,
        free,
        ("MaxGreen,1,11,31,10,20,11,31,10", "MaxGreen,1,11,31,0,34,11,31,0"),
    )
    file.write_bytes(given := SPELLINGS[spelling](file.read_text()))
    found = Surveyed(built(tmp_path, file, period=PERIOD).scenario)
    assert found.inventory.retimed[0].unseen_veh_h and not not_in_utdf(found.inventory)
    assert utdf_file(found.inventory, todays(found.space.programs)) == given
    for number, plan in enumerate(drawn(found.space, 1)[1:]):
        (new := tmp_path / "new.csv").write_bytes(utdf_file(found.inventory, plan))
        network = built(tmp_path / str(number), new, period=PERIOD).scenario.with_name(
            "network.net.xml"
        )
        wanted = ET.fromstring(plan_file(found.space.programs, plan, "0"))
        assert programs_in(ET.parse(network)) == programs_in(wanted)


def test_only_timings_change_in_the_file_and_its_starts_and_ends_follow(tmp_path):
    derived = "Recall,1,", "Start,1,75,0,36,50,75,0,36,50\nEnd,1,0,36,50,75,0,36,50,75\nRecall,1,"
    found = surveyed(tmp_path, derived)
    plan = drawn(found.space, 1)[2]
    (new := tmp_path / "new.csv").write_bytes(utdf_file(found.inventory, plan))
    lines = zip(
        *(each.read_text().splitlines() for each in (tmp_path / "edited.csv", new)), strict=True
    )
    changed = {old.split(",")[0] for old, own in lines if old != own}
    assert changed == {"Cycle Length", "Offset", "BRP", "MaxGreen", "Start", "End"}
    controller = read_utdf(new).controllers["1"]
    phases = controller.phases
    for each in phases.values():
        split_s = each.max_green_s + each.yellow_s + each.red_s
        assert (each.end_s - each.start_s) % controller.cycle_s == pytest.approx(split_s)
    later = max((2, 6), key=lambda k: (phases[k].start_s - phases[8].end_s) % controller.cycle_s)
    assert phases[later].start_s == controller.offset_s


def test_a_program_that_was_edited_is_retimed_as_it_stands(tmp_path):
    network = (config := built(tmp_path, period=PERIOD).scenario).with_name("network.net.xml")
    network.write_text(network.read_text().replace('vehext="3.0"', 'vehext="2.0"', 1))
    found = Surveyed(config)
    plan = drawn(found.space, 1)[2]
    assert not_in_utdf(found.inventory) == ["1"]
    assert b'vehext="2.0"' in plan_file(found.space.programs, plan, "new")
    (new := tmp_path / "new.csv").write_bytes(utdf_file(found.inventory, plan))
    old, own = (read_utdf(each).controllers for each in (UTDF, new))
    assert own["1"] == old["1"] and own["2"] != old["2"]


@pytest.mark.parametrize("kind", ["TS2", "Type 170"])
def test_sumos_own_rings_keep_their_offset_whatever_it_refers_to(tmp_path, kind):
    timed = {"coordinate-mode": "true", "total-cycle-length": "220", "controllerType": kind}
    config = eight_phases(tmp_path, **timed, fixForceOff="true")["network.file"]
    net = tmp_path / "net.xml"
    net.write_text(net.read_text().replace('offset="0"', 'offset="17"'))
    found = Surveyed(config, max_cycle_s=100)
    found.config, (program,) = config, found.space.programs
    same = under(found, todays([program]), tmp_path).recording.signals
    pd.testing.assert_frame_equal(
        same, apart("none", base={"network.file": config}).recording.signals
    )
    plan = (31.0, *[12.0, 18.0] * 4, 0.0, 0.0, 0.0, 0.0, 1.0)
    shown = greens(under(found, plan, tmp_path), 0, program.states[2])
    assert {(end_s + 5) % 60 for _, end_s in shown} == {31}


def test_a_free_signal_may_stay_free_or_join_in(tmp_path):
    found = Surveyed(eight_phases(tmp_path, minRecall="")["network.file"], max_cycle_s=90)
    sheets = [sheet(found, plan).iloc[0] for plan in drawn(found.space, 20)]
    assert {each["control"] for each in sheets} == {"free", "coordinated"}
    assert all((each["cycle_s"] <= 90) == (each["control"] != "free") for each in sheets)


@pytest.mark.parametrize(
    ("search", "cause"),
    [
        ({"max_cycle_s": 70}, r"needs a cycle of \d+ s for its pedestrian times .*phase 4: 30 s"),
        ({"max_pedestrian_delay_s": 15}, "pedestrians wait"),
    ],
)
def test_a_cycle_that_pedestrians_cannot_have_is_refused(tmp_path, search, cause):
    with pytest.raises(InputError, match=cause):
        surveyed(tmp_path, *UNEVEN, **search)


def test_the_cycle_stops_where_pedestrians_would_wait_a_fifth_longer(street):
    def wait_s(*cycles_s):
        return np.mean([(k - walk_s - 4) ** 2 / (2 * k) for walk_s in (7, 5) for k in cycles_s])

    high_s = street.space.bounds.high_s
    assert wait_s(high_s) <= 1.2 * wait_s(*street.space.bounds.todays_s) < wait_s(high_s + 1)


def test_a_lagging_left_with_a_shorter_clearance_starts_no_phase_too_late(tmp_path):
    """A call that came between the rings' force-offs made SUMO cut the next coordinated green."""
    rare = "Volume,2,50,90,60,60,100,60", "Volume,2,200,20,10,200,20,10"
    longer = "AllRed,2,1,1,1,1.5,1,1,1,1.5", "AllRed,2,1,1,1,1.5,1,1,1,6"
    model = built(
        tmp_path, edited(tmp_path, rare, longer), signals=["elm avenue"], period="1:00-3:00"
    )
    found = Surveyed(model.scenario)
    found.config = model.scenario
    plan = (0.0, 10, 27, 15, 24, 10, 27, 10, 29, 0, 1, 0, 0, 1)
    assert under(found, plan, tmp_path).metrics["signal_violations"] == 0


def test_rings_and_a_fixed_cycle_share_one_plan(tmp_path):
    config = built(tmp_path, period=PERIOD).scenario
    states = Surveyed(config).space.programs[0].states
    both = (
        "".join(max(k, key="rsG".find) for k in zip(states[a], states[b], strict=True))
        for a, b in ((1, 5), (2, 6), (3, 7), (4, 8))
    )
    phases = (
        tag("phase", duration=s, state=k)
        for state in both
        for k, s in ((state, 18), (state.replace("G", "y"), 4))
    )
    logic = tag("tlLogic", "".join(phases), id="1", programID="fixed", type="static")
    config.with_name("fixed.xml").write_text(tag("additional", logic))
    config.write_text(
        config.read_text().replace("<begin", '<additional-files value="fixed.xml"/><begin')
    )
    found = Surveyed(config)
    found.config, plan = config, found.space.plan(webster_genes(found.space, found.survey))
    rows, outcome = sheet(found, plan), under(found, plan, tmp_path)
    assert rows["cycle_s"].nunique() == 1 and outcome.metrics["signal_violations"] == 0
    assert rows["serves"][1] == "Main Street WB through, right; Main Street EB through, right"
    modelled_s = found.model.replay(np.array([plan]))[0][0, :-1].sum()
    assert modelled_s == pytest.approx(outcome.metrics["delay_s"], rel=0.25)
