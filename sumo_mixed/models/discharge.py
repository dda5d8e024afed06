"""How many vehicles of a standing queue one green serves."""

import functools

import numpy as np

from sumo_mixed.models.car_following import Idm, Ovm

_FIRM_BRAKING_M_S2 = 4.5
"""A driver who would have to brake harder for a yellow drives on."""


def _standing_gap_m(driver: Idm, step_s: float) -> float:
    """The IDM overshoots its least gap as it stops, and waits for that gap before it starts."""
    gap_m, speed_m_s = 300.0, driver.desired_speed_m_s / 2
    for _ in range(round(120 / step_s)):
        accel_m_s2 = float(driver.accel(np.float64(gap_m), np.float64(speed_m_s), np.float64(0)))
        before_m_s, speed_m_s = speed_m_s, max(speed_m_s + accel_m_s2 * step_s, 0.0)
        gap_m -= step_s * (before_m_s + speed_m_s) / 2
    return gap_m


@functools.lru_cache(maxsize=256)
def served_per_green(
    driver: Idm | Ovm,
    length_m: float,
    green_s: float,
    step_s: float,
    max_accel_m_s2: float = np.inf,
    is_ballistic: bool = False,
) -> int:
    """Unlike the steady saturation flow, this includes the time lost as the queue starts."""
    gap_m = float(driver.equilibrium_gap(np.float64(0.0)))
    if isinstance(driver, Idm):
        gap_m = _standing_gap_m(driver, step_s)
    to_line_m = gap_m + (gap_m + length_m) * np.arange(int(2 * green_s) + 10)
    speeds_m_s = np.zeros(len(to_line_m))
    for _ in range(round(green_s / step_s)):
        gaps_m = np.append(1e6, np.diff(to_line_m) - length_m)
        accels_m_s2 = driver.accel(gaps_m, speeds_m_s, np.append(speeds_m_s[0], speeds_m_s[:-1]))
        before_m_s = speeds_m_s
        speeds_m_s = np.maximum(speeds_m_s + np.minimum(accels_m_s2, max_accel_m_s2) * step_s, 0)
        to_line_m -= step_s * ((before_m_s + speeds_m_s) / 2 if is_ballistic else speeds_m_s)
    return int(np.sum(to_line_m < speeds_m_s**2 / (2 * _FIRM_BRAKING_M_S2)))
