"""The trigonometric speed profile of Du et al. (33) and Wan et al. (12), which are one curve.

Speed leaves its start smoothly, passes the mean speed, and settles at a cruising speed, so that a
given distance takes a given time. Compiled code can call every function here.
"""

import math
from typing import Any, NamedTuple

from sumo_mixed.compilation import jitable

_EXCESS = math.pi / 2 - 1


class Profile(NamedTuple):
    """One profile, with time counted from its start."""

    mean_speed_m_s: float
    speed_change_m_s: float
    """Mean speed less start speed."""
    first_rate_per_s: float
    """Angular frequency until the mean speed is reached: Du's m, Wan's s."""
    second_rate_per_s: float
    """Angular frequency from then until cruising: Du's n, Wan's a."""


PROFILE_FIELDS = [(name, float) for name in Profile._fields]
"""For the dtype of a record that keeps a profile."""


@jitable
def keep_profile(record: Any, profile: Profile) -> None:
    """Write into a record that has `PROFILE_FIELDS`."""
    record["mean_speed_m_s"] = profile.mean_speed_m_s
    record["speed_change_m_s"] = profile.speed_change_m_s
    record["first_rate_per_s"] = profile.first_rate_per_s
    record["second_rate_per_s"] = profile.second_rate_per_s


@jitable
def kept_profile(record: Any) -> Profile:
    """Read what `keep_profile` wrote."""
    mean, change = record["mean_speed_m_s"], record["speed_change_m_s"]
    return Profile(mean, change, record["first_rate_per_s"], record["second_rate_per_s"])


@jitable
def first_rate(second_rate_per_s: float, duration_s: float) -> float:
    """The first frequency that covers the distance, given the second: Du's (39)."""
    n = second_rate_per_s
    slack = duration_s * n - _EXCESS
    return n * (math.pi / 2 + math.sqrt(math.pi**2 / 4 + 4 * slack)) / (2 * slack)


@jitable
def fit_profile(
    speed_m_s: float,
    distance_m: float,
    duration_s: float,
    max_accel_m_s2: float,
    max_jerk_m_s3: float,
    printed_limits: bool = False,
) -> Profile:
    """The briskest profile within the limits. Its rates are 0 where there is none.

    The true peaks are m|v_d| for acceleration and mn|v_d| for jerk. `printed_limits` bounds n|v_d|
    and n^2|v_d| instead, as Du's (38) does. The caller checks `cruise_speed` against its own range.
    """
    mean = distance_m / duration_s
    change = mean - speed_m_s
    size = max(abs(change), 1e-6)
    # At this rate m = n and cruising starts on arrival; any slower and the distance is wrong.
    slowest = math.pi / duration_s
    fastest = min(max_accel_m_s2 / size, math.sqrt(max_jerk_m_s3 / size))
    if fastest < slowest:
        return Profile(mean, change, 0.0, 0.0)
    if not printed_limits:
        # m and mn both grow with n near the limit, so bisect for the largest n that they allow.
        low, high = fastest, max_jerk_m_s3 / size * duration_s
        for _ in range(40):
            n = math.sqrt(low * high)
            m = first_rate(n, duration_s)
            if m * size <= max_accel_m_s2 and m * n * size <= max_jerk_m_s3:
                low = n
            else:
                high = n
        fastest = low
    return Profile(mean, change, first_rate(fastest, duration_s), fastest)


@jitable
def cruise_speed(profile: Profile) -> float:
    """The speed at which the profile ends."""
    mean, change, m, n = profile
    return mean + change * m / n


@jitable
def speed_at(profile: Profile, elapsed_s: float) -> float:
    """The speed `elapsed_s` after the profile's start."""
    mean, change, m, n = profile
    first_s = math.pi / (2 * m)
    if elapsed_s < first_s:
        return mean - change * math.cos(m * elapsed_s)
    return mean + change * m / n * math.sin(min(n * (elapsed_s - first_s), math.pi / 2))


@jitable
def earliest_arrival(
    speed_m_s: float, distance_m: float, max_speed_m_s: float, accel_m_s2: float
) -> float:
    """Time to cover a distance at full acceleration, up to the top speed."""
    speed = min(speed_m_s, max_speed_m_s)
    speeding_up_m = (max_speed_m_s**2 - speed**2) / (2 * accel_m_s2)
    if distance_m <= speeding_up_m:
        return (math.sqrt(speed**2 + 2 * accel_m_s2 * distance_m) - speed) / accel_m_s2
    return (max_speed_m_s - speed) / accel_m_s2 + (distance_m - speeding_up_m) / max_speed_m_s
