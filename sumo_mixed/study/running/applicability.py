"""Starts each kind of run once before a sweep, to find bad input and methods that cannot apply."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from sumo_mixed.errors import InputError
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.worker import Reply

_OF_NO_METHOD = ("SUMO", "netconvert", "fleet.", "humans.", "unknown edge")
"""How the errors begin that no method is to blame for."""


@dataclass(frozen=True)
class Applicable:
    """The runs to make, and what was left out of them."""

    runs: list[Run]
    left_out: dict[str, str] = field(default_factory=dict)
    """For each method that cannot apply, the reason."""


def _kind(run: Run) -> tuple[str, float]:
    return run.config.fingerprint, run.penetration


def one_of_each_kind(runs: Iterable[Run]) -> list[Run]:
    """Runs that differ only in their seeds start alike."""
    return list({_kind(run): run for run in runs}.values())


def sift(
    runs: Sequence[Run], checked: Iterable[tuple[Run, Reply]], optional: Collection[str]
) -> Applicable:
    """Leave out the `optional` methods wherever they refused to start, and raise any other error.

    A fault of the scenario stops the baseline too, which is never optional.
    """
    refusals, checked = {}, list(checked)
    for run, reply in checked:
        if reply.kind is None:
            continue  # a crash is that run's own failure, and is reported with it
        label = run.config.method.label
        stops_all = {each.error for _, each in checked} == {reply.error}
        is_the_scenarios = stops_all and any(not r.config.method.controllers for r, _ in checked)
        is_no_methods = reply.error.startswith(_OF_NO_METHOD)
        if reply.kind is not InputError or is_no_methods or is_the_scenarios:
            raise reply.kind(reply.error)
        if label not in optional:
            raise InputError(f"method '{label}': {reply.error}")
        refusals[_kind(run)] = reply.error.partition("; ")[0]  # the cause, without the remedy
    kept = [run for run in runs if _kind(run) not in refusals]
    applies_somewhere = {run.config.method.label for run in kept}
    left_out: dict[str, str] = {}
    for run in runs:
        if (reason := refusals.get(_kind(run))) is not None:
            label = run.config.method.label
            where = "in part of the sweep, " if label in applies_somewhere else ""
            left_out.setdefault(label, where + reason)
    return Applicable(kept, left_out)


def left_out_lines(left_out: dict[str, str]) -> list[str]:
    """A sentence for each method that was left out."""
    return [f"Left out {label}: {reason.rstrip('.')}." for label, reason in left_out.items()]
