"""Fuel and electricity from speed and acceleration on a level road, beside SUMO's HBEFA."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from pydantic import Field

from sumo_mixed.arrays import Floats
from sumo_mixed.compilation import jitable
from sumo_mixed.models.car_following import Number
from sumo_mixed.settings import NonNegative, Positive, Settings, Share

if TYPE_CHECKING:
    import pandas as pd


class ArrbLaw(NamedTuple):
    """`Arrb` for compiled code."""

    idle_ml_s: float
    efficiency_ml_kj: float
    accel_efficiency_ml_kj_m_s2: float
    mass_t: float
    rolling_drag_kn: float
    engine_drag_kn_s_m: float
    air_drag_kn_s2_m2: float


@jitable
def arrb_ml_s(
    speed_m_s: Number,
    accel_m_s2: Number,
    law: ArrbLaw,
    power_smoothing_kw: float = 0.0,
    accel_smoothing_m_s2: float = 0.0,
) -> Number:
    """The ARRB fuel rate, given `Arrb.law`. It is plain arithmetic, so CasADi symbols pass too.

    Smoothing by e turns max(z, 0) into (z + sqrt(z^2 + e^2)) / 2, for a solver's derivatives.
    """
    drag_kn = law.rolling_drag_kn + speed_m_s * (
        law.engine_drag_kn_s_m + law.air_drag_kn_s2_m2 * speed_m_s
    )
    power = speed_m_s * (drag_kn + law.mass_t * accel_m_s2)
    pulling = (power + (power * power + power_smoothing_kw**2) ** 0.5) / 2
    speeding_up = (accel_m_s2 + (accel_m_s2 * accel_m_s2 + accel_smoothing_m_s2**2) ** 0.5) / 2
    inertia = law.mass_t * speeding_up * speeding_up * speed_m_s
    rate: Number = (
        law.idle_ml_s + law.efficiency_ml_kj * pulling + law.accel_efficiency_ml_kj_m_s2 * inertia
    )
    return rate


class Arrb(Settings):
    """The power-based model of the Australian Road Research Board.

    It is Wan et al.'s (23) and (24) and Chen et al.'s (22) and (23). The defaults are the 1200 kg
    car of Bowyer, Akcelik and Biggs, as Zheng et al. print it.
    """

    idle_ml_s: NonNegative = 0.444
    efficiency_ml_kj: NonNegative = 0.09
    """Fuel per unit of tractive energy: beta 1."""
    accel_efficiency_ml_kj_m_s2: NonNegative = 0.045
    """More fuel per unit of inertial energy and of acceleration: beta 2."""
    mass_kg: Positive = 1200.0
    rolling_drag_kn: NonNegative = 0.333
    engine_drag_kn_s_m: NonNegative = 0.0
    """Times the speed."""
    air_drag_kn_s2_m2: NonNegative = 0.00108
    """Times the square of the speed."""

    def law(self) -> ArrbLaw:
        """The parameters in the order of their fields, with the mass in tonnes."""
        rates = self.idle_ml_s, self.efficiency_ml_kj, self.accel_efficiency_ml_kj_m_s2
        drags = self.rolling_drag_kn, self.engine_drag_kn_s_m, self.air_drag_kn_s2_m2
        return ArrbLaw(*rates, self.mass_kg / 1000, *drags)

    def fuel_ml_s(self, speed_m_s: Number, accel_m_s2: Number) -> Number:
        """The fuel rate. It never falls below the idle rate."""
        return arrb_ml_s(speed_m_s, accel_m_s2, self.law())


AKCELIK = Arrb(
    idle_ml_s=0.666,
    efficiency_ml_kj=0.072,
    accel_efficiency_ml_kj_m_s2=0.0344,
    mass_kg=1680.0,
    rolling_drag_kn=0.269,
    engine_drag_kn_s_m=0.0171,
    air_drag_kn_s2_m2=0.000672,
)
"""Akcelik's 1680 kg car, from Chen et al.'s Table 1."""

# A row for each power of the speed and a column for each of the acceleration, in SI units.
_VT_MICRO = np.array(
    [
        [-7.537, 0.4438, 0.1716, -0.0420],
        [0.0973, 0.0518, 0.0029, -0.0071],
        [-0.0030, -7.42e-4, 1.09e-4, 1.16e-4],
        [5.3e-5, 6e-6, -1e-5, -6e-6],
    ]
)


def vt_micro_ml_s(speed_m_s: Floats, accel_m_s2: Floats) -> Floats:
    """The fuel rate of VT-Micro (Ahn et al.), with inputs held to 0-33 m/s and -1.5 to 2.5 m/s².

    Outside that range the regression turns back: hard braking would burn litres a second.
    """
    speed, accel = np.broadcast_arrays(np.clip(speed_m_s, 0, 33), np.clip(accel_m_s2, -1.5, 2.5))
    rate: Floats = 1000 * np.exp(np.polynomial.polynomial.polyval2d(speed, accel, _VT_MICRO))
    return rate


class Electric(Settings):
    """A battery car's road load, with regeneration. The defaults are round values for a sedan."""

    mass_kg: Positive = 1500.0
    rolling_coefficient: NonNegative = 0.01
    drag_area_m2: NonNegative = 0.65
    """The drag coefficient times the frontal area, in air of 1.2 kg/m³."""
    drive_efficiency: Annotated[Share, Field(gt=0)] = 0.9
    """From the battery to the wheels."""
    regeneration_efficiency: Share = 0.6
    """The share of braking power at the wheels that reaches the battery."""
    auxiliary_kw: NonNegative = 0.3

    def power_kw(self, speed_m_s: Number, accel_m_s2: Number) -> Number:
        """Power drawn from the battery; it is negative while braking charges it."""
        force_n = self.mass_kg * (accel_m_s2 + 9.81 * self.rolling_coefficient)
        wheels_kw = (force_n + 0.6 * self.drag_area_m2 * speed_m_s**2) * speed_m_s / 1000
        drawn_kw = np.maximum(wheels_kw, 0.0) / self.drive_efficiency
        returned_kw = np.minimum(wheels_kw, 0.0) * self.regeneration_efficiency
        power: Number = drawn_kw + returned_kw + self.auxiliary_kw
        return power


def energy_by_vehicle(
    trajectories: "pd.DataFrame", rate: Callable[[Floats, Floats], Floats]
) -> "pd.Series":
    """Each vehicle's integral of `rate(speed, accel)` over a trajectories table, by `id`.

    Every two successive rows of a vehicle make a step. Its rate is taken at the mean of their
    speeds, which keeps the work done against inertia exact at any step length.
    """
    import pandas as pd

    table = trajectories.sort_values(["id", "time_s"])
    ids, owner = np.unique(table["id"].to_numpy(), return_inverse=True)
    time_s, speed = (table[name].to_numpy(float) for name in ("time_s", "speed_m_s"))
    steps = (owner[1:] == owner[:-1]).nonzero()[0]
    step_s = time_s[steps + 1] - time_s[steps]
    before, after = speed[steps], speed[steps + 1]
    used = rate((before + after) / 2, (after - before) / step_s) * step_s
    return pd.Series(np.bincount(owner[steps], used, len(ids)), pd.Index(ids, name="id"))
