"""Shows a fit of drivers: as sentences, as a plot, and as the file that a run takes."""

import hashlib
import io
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sumo_mixed.calibration.fit import DEFAULT, FITTED, NO_MODEL, Fit
from sumo_mixed.calibration.laws import LAWS
from sumo_mixed.errors import InputError
from sumo_mixed.report.style import styled
from sumo_mixed.study.analysis.discharge import FIELD_FLOWS_VEH_H
from sumo_mixed.study.analysis.statistics import mean_and_half_width

_MARK = "# Written by sumo-mixed fit, which replaces it only if it is unchanged: "
_TABLES = {
    "idm": ("humans", "humans", 'model = "idm"'),
    "acc": ("fleet", "fleet.law", 'kind = "commercial-acc"'),
}
_COLOURS = {"Recorded": "black", FITTED: "#0072b2", DEFAULT: "#d55e00", NO_MODEL: "#999999"}
_SOFTWARE = "sumo-mixed fit"


def _against(fit: Fit, rival: str, name: str) -> str:
    gains_m = fit.errors[rival] - fit.errors[FITTED]
    mean_m, half_m = mean_and_half_width(gains_m)
    size = f"{abs(mean_m):.2f}" + f" ± {half_m:.2f}" * (len(gains_m) > 1)
    return (
        f"It beats {name} in {(gains_m > 0).sum()} of them, and its mean error is {size} m "
        f"{'lower' if mean_m > 0 else 'higher'}{', which is a tie' * bool(abs(mean_m) <= half_m)}."
    )


def sentences(fit: Fit) -> list[str]:
    """How well it does on the records that were held back, and in a queue."""
    medians = fit.errors.median()
    text = [
        f"This is {LAWS[fit.model].title}, fitted to the gaps in {fit.source.name}.",
        f"As a test, {fit.held_back} was held back. On those {len(fit.errors)} records the median "
        f"gap error is {medians[FITTED]:.2f} m, against {medians[DEFAULT]:.2f} m for SUMO's "
        f"default driver and {medians[NO_MODEL]:.2f} m for no model at all.",
        _against(fit, DEFAULT, "the default"),
        _against(fit, NO_MODEL, "no model"),
    ]
    if (flow_veh_h := fit.saturation_flow_veh_h) is not None:
        text.append(f"A queue of these drivers leaves at {flow_veh_h:,.0f} veh/h in SUMO.")
        if not FIELD_FLOWS_VEH_H[0] <= flow_veh_h <= FIELD_FLOWS_VEH_H[1]:
            text[-1] += " That is far from field values; for signals, add --saturation-flow 1900."
    return text


def _settings(fit: Fit) -> str:
    table, law, kind = _TABLES[fit.model]
    lines = [f"# {line}" for line in textwrap.wrap(" ".join(sentences(fit)), 98)]
    lines += ["", f"[{table}]", kind, *["", f"[{law}]"] * (law != table)]
    rows = list(fit.parameters.itertuples())
    lines += [f"{k.Index} = {k.mean}" + f"  # {k.remark}" * bool(k.remark) for k in rows]
    lines += ["", f"[{law}.spread]", *(f"{k.Index} = {k.spread}" for k in rows if k.spread)]
    return "\n".join(lines) + "\n"


@styled()
def _plot(fit: Fit) -> bytes:
    figure = Figure((10, 3.8), layout="constrained")
    shares, example = figure.subplots(1, 2)
    for name, errors_m in fit.errors.items():
        below = 100 * np.arange(len(errors_m) + 1) / len(errors_m)
        shares.step([0, *np.sort(errors_m)], below, where="post", color=_COLOURS[name])
    shares.set(xlabel="Gap error, root mean square (m)", ylabel="Records with less error (%)")
    shares.set(title="The records that were held back", xlim=0, ylim=(0, 101))
    for name, gaps_m in fit.example.items():
        example.plot(gaps_m.index, gaps_m, color=_COLOURS[name], label=name)
    example.set(xlabel="Time (s)", ylabel="Gap (m)", title="The one with the median error", ylim=0)
    figure.legend(loc="outside lower center", ncols=4)
    figure.savefig(file := io.BytesIO(), format="png", dpi=150, metadata={"Software": _SOFTWARE})
    return file.getvalue()


def _seal(text: str) -> str:
    return _MARK + hashlib.sha256(text.encode()).hexdigest()[:12]


def check_free(path: Path) -> None:
    """Raise an `InputError` if the file or its plot would replace one of the user's."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} must end in .toml, by which a run knows it from a model's name")
    for each in filter(Path.exists, (path, path.with_suffix(".png"))):
        content = each.read_bytes() if each.is_file() else b""
        seal, _, text = content.decode(errors="replace").replace("\r\n", "\n").partition("\n")
        if not (seal == _seal(text) if each == path else _SOFTWARE.encode() in content[:200]):
            raise InputError(f"{each} is yours, or was edited; move it, or choose another name")


def write(fit: Fit, path: Path) -> None:
    """The settings, and beside them the plot."""
    check_free(path)
    text, plot = _settings(fit), _plot(fit)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(f"{_seal(text)}\n{text}".encode())
    path.with_suffix(".png").write_bytes(plot)
