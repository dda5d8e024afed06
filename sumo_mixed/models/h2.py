"""The feedback gain that least amplifies noise on a ring road: Zheng et al.'s problem (26)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.models.ring import RingModel
from sumo_mixed.settings import Positive, Range, Settings


class H2Weights(Settings):
    """The cost of gap errors, speed errors and the AVs' acceleration."""

    gap: Annotated[Positive, Range(0.003, 0.3)] = 0.03
    """The weight of the errors in gaps."""
    speed: Annotated[Positive, Range(0.015, 1.5)] = 0.15
    """The weight of the errors in speeds."""
    accel: Positive = 1.0
    """The weight of the CAVs' acceleration."""
    squared: bool = False
    """True squares the weights, as (27) is printed. The authors' code and figures do not."""


@dataclass(frozen=True, eq=False)
class H2Design:
    """The optimal feedback u = -gain @ x."""

    gain: Floats
    """A row for each AV. A constant added to a row's gap entries changes nothing while (31) holds,
    so they are made to sum to zero."""
    cost: float
    """The squared H2 norm, for unit noise on every vehicle's acceleration."""
    poles: NDArray[np.complex128]
    """Of the closed loop, slowest first, without the 0 of the sum of the gaps."""


def design_h2(ring: RingModel, weights: H2Weights | None = None) -> H2Design:
    """The optimum of the semidefinite program (29), from a Riccati equation.

    The full system has no stabilising Riccati solution, because the sum of the gaps has a pole at
    0 that no input moves. Noise does not move it either, so that state is left out.
    """
    weights, size = weights or H2Weights(), 2 * ring.vehicles
    power = 2 if weights.squared else 1
    state_cost = np.tile([weights.gap, weights.speed], ring.vehicles) ** power
    accel_cost = weights.accel**power
    # A reflection that takes the first axis to the mode takes the others to a basis of the rest.
    normal = ring.uncontrollable_mode + np.eye(size)[0]
    basis = (np.eye(size) - 2 * np.outer(normal, normal) / (normal @ normal))[:, 1:]
    dynamics, inputs = ring.system()
    dynamics, inputs = basis.T @ dynamics @ basis, basis.T @ inputs
    steering = inputs @ inputs.T / accel_cost
    value = _riccati(dynamics, steering, (basis.T * state_cost) @ basis)
    poles = np.linalg.eigvals(dynamics - steering @ value).astype(complex)
    if poles.real.max() >= 0:
        raise _ill_conditioned()
    noise = basis[1::2]
    return H2Design(
        inputs.T @ value @ basis.T / accel_cost,
        float(np.sum(noise @ value * noise)),
        np.sort(poles)[::-1],
    )


def _riccati(dynamics: Floats, steering: Floats, cost: Floats) -> Floats:
    """P in A'P + PA - PGP + Q = 0, from the stable subspace of the Hamiltonian (Laub's method).

    SciPy's solver factors a matrix pencil, which takes several times as long.
    """
    from scipy.linalg import schur

    size = len(dynamics)
    try:
        _, vectors, _ = schur(np.block([[dynamics, -steering], [-cost, -dynamics.T]]), sort="lhp")
        value: Floats = np.linalg.solve(vectors[:size, :size].T, vectors[size:, :size].T)
    except np.linalg.LinAlgError:
        raise _ill_conditioned() from None
    value = (value + value.T) / 2
    drift, effort = value @ dynamics, value @ steering @ value
    if not np.abs(drift + drift.T - effort + cost).max() <= 1e-6 * np.abs(effort + cost).max():
        raise _ill_conditioned()
    return value


def _ill_conditioned() -> InputError:
    return InputError(
        "the optimal gain is lost in rounding error; use more AVs, fewer vehicles or milder weights"
    )
