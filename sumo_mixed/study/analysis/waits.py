"""How far a plan may make some wait longer, so that the mean delay falls."""

LONGEST_WAIT, PEDESTRIAN_DELAY = "longest_wait_s", "pedestrian_delay_s"
SETTING_OF = {LONGEST_WAIT: "max_wait_s", PEDESTRIAN_DELAY: "max_pedestrian_delay_s"}
_ALWAYS_ALLOWED_S = {LONGEST_WAIT: 120.0, PEDESTRIAN_DELAY: 30.0}
_ALLOWED_RATIO = 1.2


def limit_s(metric: str, todays_s: float, given_s: float | None) -> float:
    """The user's own, or else a fifth more than today's. `todays_s` may be NaN."""
    return given_s or max(_ALWAYS_ALLOWED_S[metric], _ALLOWED_RATIO * todays_s)
