"""Fits a law to recorded followers, scores it on records that it never saw, and writes its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sumo_mixed.calibration import estimation, queue_target, replay
from sumo_mixed.calibration.laws import LAWS
from sumo_mixed.calibration.replay import Replay
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.formats.trajectories import STEP_S, Following, read_following
from sumo_mixed.settings import validate
from sumo_mixed.simulation.humans.settings import HumanSettings

FITTED, DEFAULT, NO_MODEL = "The fit", "SUMO's default driver", "No model: the first gap, held"
_EVERY, _ENOUGH_DRIVERS, _FITTED_SHARE = 4, 24, 0.75
_LEAST_S = 20.0


@dataclass(frozen=True)
class Fit:
    """What `sumo_mixed.fit` has found."""

    model: str
    """`idm` or `acc`."""
    source: Path
    parameters: pd.DataFrame
    """By name: the `mean`, the `spread` as a share of it, and a `remark` if it is in doubt."""
    errors: pd.DataFrame
    """The root mean square error of the gap in metres, with a row for each record that was held
    back, and a column each for the fit, SUMO's default driver, and no model."""
    example: pd.DataFrame
    """The gaps over time of the held-back record with the fit's median error."""
    held_back: str
    """Which records those were."""
    saturation_flow_veh_h: float | None
    """Of an IDM's population, measured in SUMO."""


def _split(records: Sequence[Following]) -> tuple[list[Following], list[Following], str]:
    """Whole drivers are the harder test, but a few cannot spare any."""
    drivers = list(dict.fromkeys(each.vehicle for each in records))
    if len(drivers) < _ENOUGH_DRIVERS:
        seen, unseen = zip(*(each.halves(_FITTED_SHARE) for each in records), strict=True)
        return list(seen), list(unseen), "the last quarter of each record"
    held = set(drivers[_EVERY - 1 :: _EVERY])
    return (
        [each for each in records if each.vehicle not in held],
        [each for each in records if each.vehicle in held],
        f"every fourth of the {len(drivers)} drivers",
    )


def _scores(
    model: int, values: np.ndarray, unseen: Sequence[Following]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    def gaps_m(records: Replay) -> dict[str, np.ndarray]:
        return {
            FITTED: records.gaps_m(model, values),
            DEFAULT: records.gaps_m(replay.KRAUSS, replay.SUMOS_DEFAULT),
            NO_MODEL: records.first_gaps_m(),
        }

    every = Replay(unseen)
    errors = pd.DataFrame({name: every.errors_m(own) for name, own in gaps_m(every).items()})
    typical = Replay([unseen[errors[FITTED].to_numpy().argsort()[len(errors) // 2]]])
    example = pd.DataFrame({"Recorded": typical.gap_m, **gaps_m(typical)})
    errors.index = [each.vehicle for each in unseen]
    return errors, example.set_axis(STEP_S * example.index)


def fit_records(
    path: Path,
    model: str,
    saturation_flow_veh_h: float | None,
    columns: Mapping[str, str],
    units: Mapping[str, str],
) -> Fit:
    """The score is that of a fit without the held-back records. The parameters use them all."""
    if (model := model.strip().lower()) not in LAWS:
        raise unknown("model", model, LAWS)
    if saturation_flow_veh_h is not None and model != "idm":
        raise InputError("a saturation flow is a target for humans; drop it, or fit the idm")
    validate(HumanSettings, {"saturation_flow_veh_h": saturation_flow_veh_h})
    law, records = LAWS[model], read_following(path, columns, units)
    if (length_s := STEP_S * sum(len(each.gap_m) for each in records)) < _LEAST_S:
        raise InputError(
            f"{path} has {length_s:.0f} s of following, and a fit needs {_LEAST_S:g} s"
        )
    seen, unseen, held_back = _split(records)
    both = Replay(seen), Replay(records)
    means = [estimation.estimate(law, each) for each in both]
    spreads = estimation.spreads(law, records, means[1])
    if saturation_flow_veh_h:
        means = [
            queue_target.with_flow(law, each, mean, spreads, saturation_flow_veh_h)
            for each, mean in zip(both, means, strict=True)
        ]
    trial, mean = means
    names = [each.name for each in law.parameters]
    parameters = pd.DataFrame({"mean": mean.values.round(3)}, index=names)
    parameters["spread"] = [round(spreads.get(name, 0.0), 2) for name in names]
    parameters["remark"] = [mean.remarks.get(name, "") for name in names]
    flow_veh_h = queue_target.flow_in_sumo_veh_h(law, mean, spreads) if model == "idm" else None
    return Fit(
        model, path, parameters, *_scores(law.model, trial.values, unseen), held_back, flow_veh_h
    )
