"""Webster's plan and the queue model, against closed forms and against SUMO."""

import numpy as np
import pandas as pd
import pytest
from crossroads import Crossroads, flow
from surveyed import Surveyed

from bench._arterial import write_arterial
from sumo_mixed.retiming.correction import Correction, Traits
from sumo_mixed.retiming.groups import Groups
from sumo_mixed.retiming.plans import timings
from sumo_mixed.retiming.queues import QueueModel
from sumo_mixed.retiming.race import race
from sumo_mixed.retiming.webster import webster_genes


def steady(**periods_s):
    return "".join(flow(way, period_s, end=900) for way, period_s in periods_s.items())


def test_websters_cycle_and_splits_are_the_textbooks(tmp_path):
    road = Crossroads(tmp_path, steady(west=5, south=10), "Grr:40 yrr:6 rGr:30 ryr:6", end=1000)
    found = Surveyed(road.config)
    lanes = found.survey.passages.groupby("movement")["lane"].first()
    ratios = found.survey.headways_s[lanes] / [5, 10]
    _, *greens_s = found.space.plan(webster_genes(found.space, found.survey))
    assert sum(greens_s) + 12 == pytest.approx((1.5 * 12 + 5) / (1 - ratios.sum()), abs=3)
    assert greens_s == pytest.approx(sum(greens_s) * ratios / ratios.sum(), abs=1)


def test_a_turn_that_yields_needs_more_green_and_waits_longer(tmp_path):
    """From the north, a left turn crosses the south's traffic."""
    demand, shares, waits_s, survey = steady(west=10, south=7, north=8), [], [], None
    for letter in "gG":
        found = Surveyed(
            Crossroads(tmp_path, demand, f"Grr:25 yrr:3 rG{letter}:45 ryy:3", end=1000).config
        )
        survey = survey or found.survey  # the same headways for both
        _, west_s, other_s = found.space.plan(webster_genes(found.space, survey, 80))
        shares.append(other_s / (west_s + other_s))
        losses = QueueModel(found.inventory, [survey]).replay(np.array([[0.0, 25, 45]]))[0]
        waits_s.append(losses[0, :-1].sum())
    assert shares[0] > shares[1] + 0.02
    assert waits_s[0] > waits_s[1] + 1


def test_the_model_gives_the_uniform_delay_and_follows_sumo(tmp_path):
    demand = steady(west=7.3)
    found = Surveyed(Crossroads(tmp_path, demand, end=1100).config)
    ratio = found.survey.headways_s[-1] / 7.3
    for green_s, other_s in ((50, 20), (40, 40), (40, 65)):
        *delays_s, stops = found.model.replay(np.array([[0.0, green_s, other_s]]))[0][0]
        red_s, cycle_s = other_s + 6, green_s + other_s + 6
        uniform_s = red_s**2 / (2 * cycle_s * (1 - ratio))
        assert sum(delays_s) - 4 * stops == pytest.approx(uniform_s, rel=0.12)
        road = Crossroads(tmp_path, demand, f"Grr:{green_s} yrr:3 rGr:{other_s} ryr:3", end=1100)
        assert sum(delays_s) == pytest.approx(road.run().metrics["delay_s"], rel=0.2)


@pytest.mark.parametrize(("south_s", "warm_up_s"), [(40, 0), (20, 300), (5, 0)])
def test_a_groups_sampled_delay_has_those_who_never_entered(tmp_path, south_s, warm_up_s):
    """The south's queue stands outside the network. With 5 s of green, most of it stays there."""
    demand = steady(west=8) + flow("south", 5, end=900, departPos=280, departSpeed=0)
    program = f"Grr:40 yrr:3 rGr:{south_s} ryr:3"
    road = Crossroads(tmp_path, demand, program, end=900, tripinfo_output__write_undeparted=True)
    found, trips = Surveyed(road.config, warm_up_s), pd.DataFrame(road.plain())
    groups = Groups(found.inventory, [found.survey])
    delays_s = (trips["timeLoss"] + trips["departDelay"]).groupby(trips["id"].str[0]).mean()
    assert (trips["depart"] < 0).mean() > 0.3 * (south_s == 5)
    assert sorted(groups.delays_s([found.survey])) == pytest.approx(
        sorted(delays_s), rel=0.05, abs=3
    )


def test_cycles_are_common_or_half_and_unchosen_parts_stay(tmp_path):
    config = write_arterial(tmp_path / "road", signals=3)

    def drawn(**search):
        space = Surveyed(config, **search).space
        genes = np.random.default_rng(1).integers(space.choices, size=(200, len(space.choices)))
        return np.array(
            [[[o, *g] for _, o, g in timings(space.programs, p)] for p in space.plans(genes)]
        )

    cycles_s = drawn(min_cycle_s=45, max_cycle_s=71)[:, :, 1:].sum(axis=2) + 6
    common_s = cycles_s.max(axis=1, keepdims=True)
    assert (common_s.min(), common_s.max()) == (45, 71)
    assert set((cycles_s / common_s).ravel()) == {0.5, 1}
    greens = drawn(vary="greens", min_green_s=12)
    assert (greens[:, :, 0] == 0).all() and (greens[:, :, 1:].sum(axis=2) == 84).all()
    assert greens[:, :, 1:].min() == 12
    offsets = drawn(vary="offsets", signals="1,3")
    assert offsets.shape[1] == 2 and (offsets[:, :, 1:] == 42).all()
    assert len(np.unique(offsets[:, 1, 0])) > 60


def test_the_correction_learns_a_lane_that_the_model_underrates():
    rng = np.random.default_rng(1)
    greens_s, losses = rng.uniform(10, 40, (90, 2)), rng.uniform(4, 6, (90, 4)) * [1, 1, 1, 0.1]
    delay_s = 8 + losses[:, :3] @ [3, 1, 1]
    scores = np.column_stack([delay_s + rng.normal(0, 0.3, 90), 100 + delay_s])
    correction = Correction(
        Traits(greens_s[:40], losses[:40], np.full(40, 60.0)), scores[:40], 60.0
    )
    errors_s = (
        correction.predict(Traits(greens_s[40:], losses[40:], np.full(50, 60.0)))[:, 0]
        - delay_s[40:]
    )
    assert np.abs(errors_s).mean() < 0.3 < 1 < (losses[:, :3].sum(axis=1) - delay_s).std()


class Scripted:
    """Trials in which plans of 60 s are a second quicker, but all except one lock up at times."""

    def __init__(self):
        self.scores = {}

    @property
    def runs(self):
        return sum(map(len, self.scores.values()))

    def run(self, plans, seeds=1):
        for plan in plans:
            is_short, own = sum(plan[1:]) == 54, self.scores.setdefault(plan, [])
            for seed in range(len(own), seeds):
                locks = is_short and plan[0] > 0 and (seed + plan[0]) % 4 == 0
                own.append([31.0 - is_short + 40 * locks, 100.0 - is_short + 40 * locks])
        return np.array([np.mean(self.scores[plan][:seeds], axis=0) for plan in plans])


def test_a_plan_that_was_only_spared_its_cycles_lock_ups_does_not_win(tmp_path):
    space, trials = Surveyed(Crossroads(tmp_path, steady(west=9)).config).space, Scripted()
    plans = [(float(offset), green, green) for green in (27.0, 37.0) for offset in range(20)]
    trials.run(plans)
    ((_, green_s, _),) = race(trials, space, plans, 90)
    assert green_s == 37 and trials.runs <= 40 + 90


def test_of_plans_with_one_cycle_those_that_locked_up_lose(tmp_path):
    space, trials = Surveyed(Crossroads(tmp_path, steady(west=9)).config).space, Scripted()
    assert race(trials, space, [(offset, 27.0, 27.0) for offset in (2.0, 1.0, 0.0)], 30)[0][0] == 0


def test_a_plan_that_keeps_the_limits_wins_however_it_was_ranked(tmp_path):
    space, trials = Surveyed(Crossroads(tmp_path, steady(west=9)).config).space, Scripted()
    plans = [(float(offset), 37.0, 37.0) for offset in range(20)]
    assert race(trials, space, plans, 40, lambda plan: plan == plans[-1]) == plans[-1:]
