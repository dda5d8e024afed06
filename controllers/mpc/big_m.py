"""Problem (23)-(24) as the paper poses it: a mixed-integer program with a big M, for Gurobi."""

from typing import Any

import numpy as np

from sumo_mixed.errors import InputError

from .problem import SIGNAL_SLACK_PER_M, Plan, Problem, ghr_blend

PIP_LICENCE_VARIABLES = 200


def gurobi_environment() -> Any:
    """A silent, single-threaded environment. Raises `InputError` if Gurobi cannot start."""
    try:
        import gurobipy
    except ImportError:
        raise InputError(
            "mpc.solver = 'gurobi' needs gurobipy; install sumo-mixed[gurobi], or use "
            "mpc.solver = 'exact', which finds the same optimum"
        ) from None
    try:
        return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-7})
    except gurobipy.GurobiError as error:
        raise InputError(
            f"mpc.solver = 'gurobi' has no usable licence ({error}); use mpc.solver = 'exact', "
            "which finds the same optimum"
        ) from None


def is_size_limited(environment: Any) -> bool:
    """Whether the licence is the one that comes with pip."""
    import gurobipy

    with gurobipy.Model(env=environment) as model:
        probe = model.addMVar(PIP_LICENCE_VARIABLES + 1)
        model.setObjective(probe @ probe)
        try:
            model.optimize()
        except gurobipy.GurobiError:
            return True
    return False


def size_limit_error(needed: str) -> InputError:
    """The error for a problem that is beyond the licence that comes with pip."""
    return InputError(
        f"mpc.solver = 'gurobi' needs {needed}, and the licence that comes with pip allows "
        f"{PIP_LICENCE_VARIABLES}; install a full licence, or use mpc.solver = 'exact', which "
        "finds the same optimum"
    )


def _pose(model: Any, problem: Problem) -> tuple[Any, Any]:
    """Fill the model. Returns its accelerations and travels."""
    stream, settings = problem.stream, problem.settings
    steps_s = np.diff(problem.knots_s)
    count, steps = len(stream), len(steps_s)
    accel = model.addMVar((count, steps), lb=-problem.decel_m_s2, ub=problem.accel_m_s2)
    ceiling = np.column_stack([stream.speed_m_s, problem.speed_ceiling_m_s()])
    speed, travel = model.addMVar((count, steps + 1), ub=ceiling), model.addMVar((count, steps + 1))
    model.addConstr(
        travel[:, 1:] == travel[:, :-1] + speed[:, :-1] * steps_s + accel * (steps_s**2 / 2)
    )
    model.addConstr(speed[:, 1:] == speed[:, :-1] + accel * steps_s)
    model.addConstr(travel[:, 0] == 0)
    model.addConstr(speed[:, 0] == stream.speed_m_s)

    def integral(values: Any) -> Any:
        return (values * steps_s * values).sum()

    cost = settings.accel_weight * integral(accel) - problem.distance_reward * travel[:, -1].sum()
    blend = ghr_blend(steps_s, settings.update_s)
    for i in range(count):
        if not stream.is_cav[i]:
            slack, faster = model.addMVar(steps, lb=-np.inf), speed[i - 1] - speed[i]
            pull = (faster[:-1] * (1 - blend) + faster[1:] * blend) / settings.adaptation_s
            model.addConstr(accel[i] == pull + slack)
            cost += settings.ghr_slack_weight * integral(slack)
        if np.isfinite(stream.gap_m[i]):
            slack, ahead = model.addMVar(steps), travel[i - 1] if i else problem.leader_travel_m
            wanted = stream.headway_s[i] * speed[i, 1:] + settings.min_gap_m
            model.addConstr(stream.gap_m[i] - travel[i, 1:] + ahead[1:] >= wanted - slack)
            cost += settings.gap_slack_weight * integral(slack)
    big_m = problem.pass_beyond_m + ceiling.max(axis=1) * problem.knots_s[-1]
    for red, (start, end) in enumerate(problem.reds):
        cuts, order = problem.cut_range(red), np.arange(count)
        passes = model.addMVar(count, lb=order < cuts[0], ub=order < cuts[-1], vtype="B")
        slack = model.addMVar(count)
        for knot in range(start, end + 1):
            model.addConstr(problem.pass_beyond_m - travel[:, knot] <= big_m * (1 - passes) + slack)
            model.addConstr(travel[:, knot] - problem.stop_within_m <= big_m * passes + slack)
        cost += SIGNAL_SLACK_PER_M * slack.sum()
    model.setObjective(cost)
    return accel, travel


def solve_big_m(problem: Problem, environment: Any) -> Plan | None:
    """The global optimum, or None if Gurobi does not prove one."""
    import gurobipy

    with gurobipy.Model(env=environment) as model:
        accel, travel = _pose(model, problem)
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            raise size_limit_error(f"{model.NumVars} variables") from None
        if model.Status != gurobipy.GRB.OPTIMAL:
            return None
        return Plan(model.ObjVal, accel.X, travel.X)
