"""How far a plan may make some wait longer, so that the mean delay falls."""

from collections.abc import Iterator

import pandas as pd

from sumo_mixed.study.analysis.pairing import Pairing

LONGEST_WAIT, PEDESTRIAN_DELAY = "longest_wait_s", "pedestrian_delay_s"
SETTING_OF = {LONGEST_WAIT: "max_wait_s", PEDESTRIAN_DELAY: "max_pedestrian_delay_s"}
_ALWAYS_ALLOWED_S = {LONGEST_WAIT: 120.0, PEDESTRIAN_DELAY: 30.0}
_ALLOWED_RATIO = 1.2


def limit_s(metric: str, todays_s: float, given_s: float | None) -> float:
    """The user's own, or else a fifth more than today's. `todays_s` may be NaN."""
    return given_s or max(_ALWAYS_ALLOWED_S[metric], _ALLOWED_RATIO * todays_s)


def starved_groups(
    plans: pd.DataFrame, todays: pd.DataFrame, pairing: Pairing, given_s: float | None
) -> Iterator[str]:
    """In words, the lane groups that a plan overloads, of two tables with a row for each seed.

    Their queue may stand outside the network, where the longest wait does not see it.
    """
    place = ["name", "approach", "lane_group"]
    before = dict(iter(todays.dropna(subset="delay_s").set_index("seed").groupby(place)))
    for key, own in plans.dropna(subset="delay_s").set_index("seed").groupby(place):
        if key in before and own["volume_to_capacity"].mean() > 1:
            change = pairing.difference(own["delay_s"], before[key]["delay_s"])
            mean_s, most_s = change.base + change.mean, limit_s(LONGEST_WAIT, change.base, given_s)
            if change.is_clear and change.mean > 0 and mean_s > most_s:
                street = "".join(f" on {each}" for each in own["street"].dropna()[:1])
                yield (
                    f"{key[2]}{street} at signal {key[0]} is over capacity, and its delay goes "
                    f"from {change.base:.0f} to {mean_s:.0f} s"
                )
