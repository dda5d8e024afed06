"""H2 synthesis by a Riccati equation, against the paper's semidefinite program."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

from bench import Line, seconds
from sumo_mixed.arrays import Floats
from sumo_mixed.models.h2 import H2Weights, design_h2
from sumo_mixed.models.ring import RingModel


def solve_sdp(ring: RingModel, solver: str) -> tuple[Floats, float, float]:
    """Zheng et al.'s (29): the gain with zero mean on the gaps, the cost and the CPU time.

    The time leaves out CVXPY's own work of building the problem.
    """
    import cvxpy as cp

    weights, (dynamics, inputs) = H2Weights(), ring.system()
    size, count = inputs.shape
    state = cp.Variable((size, size), symmetric=True)
    effort = cp.Variable((count, count), symmetric=True)
    product = cp.Variable((count, size))
    drift = dynamics @ state - inputs @ product
    state_cost = np.diag(np.tile([weights.gap, weights.speed], ring.vehicles))
    problem = cp.Problem(
        cp.Minimize(cp.trace(state_cost @ state) + weights.accel * cp.trace(effort)),
        [
            drift + drift.T + np.diag(np.tile([0.0, 1.0], ring.vehicles)) << 0,
            cp.bmat([[effort, product], [product.T, state]]) >> 0,
            state >> 1e-5 * np.eye(size),
        ],
    )
    data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    started = time.process_time()
    solution = chain.solve_via_data(problem, data)
    solving_s = time.process_time() - started
    with warnings.catch_warnings():
        # The constant mode leaves the program without an interior, and solvers say so.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.unpack_results(solution, chain, inverse)
    gain: Floats = np.linalg.solve(np.asarray(state.value), np.asarray(product.value).T).T
    gain[:, ::2] -= gain[:, ::2].mean(axis=1, keepdims=True)
    return gain, float(problem.value), solving_s


def _synthesis_s(vehicles: int) -> float:
    return seconds(lambda: design_h2(RingModel(vehicles=vehicles)), repeats=3)


def measure() -> Iterator[Line]:
    """The solvers race at 20 vehicles, because the slower one needs a minute at 40."""
    race = {solver: solve_sdp(RingModel(), solver)[2] for solver in ("SCS", "CLARABEL")}
    times = ", ".join(f"{solver} {solving_s:.2f} s" for solver, solving_s in race.items())
    yield Line("H2 gain, 20 vehicles", f"Riccati {_synthesis_s(20):.4f} s, {times}")
    ring, fastest = RingModel(vehicles=40), min(race, key=race.__getitem__)
    gain, _, solving_s = min((solve_sdp(ring, fastest) for _ in range(2)), key=lambda each: each[2])
    ours_s, difference = _synthesis_s(40), np.abs(gain - design_h2(ring).gain).max()
    yield Line(
        f"H2 gain, 40 vehicles, against the SDP in {fastest}",
        f"{solving_s / ours_s:.0f} times faster ({ours_s:.3f} s against {solving_s:.2f} s); "
        f"gains differ by {difference:.0e}",
        "at least 10 times",
        solving_s >= 10 * ours_s,
    )
    yield Line("H2 gain, 100 vehicles", f"{_synthesis_s(100):.2f} s")
