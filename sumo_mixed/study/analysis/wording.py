"""Figures, changes and runs as text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from sumo_mixed.study.analysis.method_names import method_name

CLOCK_FROM_S = 3000.0
"""Traffic that starts later than this is taken to start at a time of day."""


def number(value: Any, like: float | None = None) -> str:
    """A cell. A float gets three or four significant digits, or the decimals that `like` would."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    size = abs(value if like is None else like)
    if like is None and value == round(value):
        return f"{value:.0f}"
    if 0.001 <= size < 0.01:
        return f"{value:.4f}"
    return f"{value:.{0 if size >= 1000 else 1 if size >= 10 else 2 if size >= 1 else 3}f}"


def with_interval(mean: float, half_width: float, is_change: bool = False) -> str:
    """`12.3 ± 0.4`, or for a change `-5.0% ± 1.2`."""
    if math.isnan(mean):
        return ""
    if is_change:
        return f"{mean:+.1f}%" + ("" if math.isnan(half_width) else f" ± {half_width:.1f}")
    return number(mean, mean) + ("" if math.isnan(half_width) else f" ± {number(half_width, mean)}")


def change_text(percent: float, half_width: float, is_tie: bool) -> str:
    """The paired difference decides a tie, so one that the percentage hides is named."""
    is_hidden = is_tie and abs(percent) > half_width
    return with_interval(percent, half_width, True) + ", a tie" * is_hidden


def share_text(share: float) -> str:
    """Such as "0.4%" or "62%"."""
    return "<0.1%" if 0 < share < 0.001 else f"{share:.{1 if 0 < share < 0.1 else 0}%}"


def value_text(value: Any) -> str:
    """A setting's value, without a needless `.0`."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def short_text(key: str, value: Any) -> str:
    """`value_text`, but a method goes by its display name."""
    return method_name(value) if key == "method" else value_text(value)


def _shortened(file: str) -> str:
    """A file's last folder is enough to tell it from another."""
    return "/".join(PurePath(file).parts[-2:])


def run_label(row: Mapping[str, Any], keys: Sequence[str]) -> str:
    """A run's or series's values of `keys`, in words."""

    def words(key: str) -> str:
        if key in ("method", "case", "scenario"):
            return short_text(key, row[key])
        if key in ("humans.model", "fleet.kind"):
            return f"{_shortened(str(row[key]))} {key.partition('.')[0]}"
        name = "sensing by" if key == "sensing.mode" else key.rpartition(".")[2]
        return f"{'V/C' if name == 'volume_to_capacity' else name} {value_text(row[key])}"

    return ", ".join(map(words, keys))


def listed(items: Iterable[str], last: str = " and ") -> str:
    """Such as "a, b and c"."""
    *most, final = items
    return f"{', '.join(most)}{last}{final}" if most else final


def clock_text(time_s: float) -> str:
    """A time of the simulation as hours and minutes."""
    return f"{int(time_s // 3600) % 24:02}:{int(time_s % 3600 // 60):02}"
