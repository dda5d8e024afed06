"""The summary as a table for a paper: LaTeX, Markdown or CSV, with one figure to a cell."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from sumo_mixed.columns import SAFETY_COUNTS, column, label
from sumo_mixed.errors import unknown
from sumo_mixed.report import cells
from sumo_mixed.study.analysis import remarks
from sumo_mixed.study.analysis.comparison import shown_metrics
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.wording import with_interval
from sumo_mixed.study.store.tables import to_csv

_IN_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "±": r"$\pm$", "\N{MINUS SIGN}": "$-$", "²": "$^2$", "³": "$^3$", "₂": "$_2$",
    **{each: f"\\{each}" for each in "&%$#_{}"},
}  # fmt: skip


def chosen_metrics(result: ResultTables, metrics: Sequence[str]) -> list[str]:
    """These, once checked, or else the study's own."""
    known = [name for name in result.runs if f"{name}_ci95" in result.summary]
    for metric in metrics:
        if metric not in known:
            raise unknown("metric", metric, known)
    return list(dict.fromkeys(metrics)) or shown_metrics(result)


def _is_tie(summary: pd.DataFrame, metric: str) -> pd.Series:
    return summary[f"{metric}_change"].abs() <= summary[f"{metric}_change_ci95"]


def _change_cell(percent: float, half_width: float, is_tie: bool) -> str:
    if math.isnan(percent):
        return ""
    return with_interval(percent, half_width, True).replace("%", "") + " (tie)" * is_tie


def text_table(result: ResultTables, metrics: Sequence[str], summary: pd.DataFrame) -> pd.DataFrame:
    """Of these rows: each metric's mean, and any change, both with their intervals."""
    figures: dict[str, Iterable[str]] = {}
    for metric in metrics:
        figures[label(metric)] = map(with_interval, summary[metric], summary[f"{metric}_ci95"])
        changes = summary[f"{metric}_change_pct"], summary[f"{metric}_change_ci95_pct"]
        if changes[0].notna().any():
            heading = f"{column(metric).title} change (%)"
            figures[heading] = map(_change_cell, *changes, _is_tie(summary, metric))
    identity = cells.identity_cells(result, summary).items()
    columns = {k: own for k, own in identity if len(set(own)) > 1} or dict([*identity][:1])
    columns |= {k: [re.sub("^-", "\N{MINUS SIGN}", c) for c in own] for k, own in figures.items()}
    incidents = [cells.incidents_text(row) for row in summary.to_dict("records")]
    return pd.DataFrame(columns | ({"Incidents": incidents} if {*incidents} != {"0"} else {}))


def caption(result: ResultTables) -> str:
    """What the figures of `text_table` are."""
    seeds = result.runs["seed"].nunique()
    text = f"Figures are means over {seeds} seeds, ± their 95% interval."
    text = text if seeds > 1 else "Figures are of one seed, so they have no interval."
    text += f" Changes are from {remarks.baseline_text(result)}, paired by seed."
    text += " Failed runs are in no mean." * bool(len(result.failed))
    return text + remarks.warm_up_text(result) + remarks.capacity_text(result)


def markdown_row(texts: Iterable[object]) -> str:
    """One line of a table."""
    return "| " + " | ".join(str(text).replace("|", "\\|") for text in texts) + " |"


def markdown_table(table: pd.DataFrame) -> str:
    """Without a line break at its end."""
    rows = [table.columns, "-" * len(table.columns), *table.itertuples(index=False)]
    return "\n".join(map(markdown_row, rows))


def _markdown(result: ResultTables, metrics: Sequence[str]) -> str:
    return f"{markdown_table(text_table(result, metrics, result.summary))}\n\n{caption(result)}\n"


def _escaped(text: object) -> str:
    return "".join(_IN_LATEX.get(letter, letter) for letter in str(text))


def _latex(result: ResultTables, metrics: Sequence[str]) -> str:
    table = text_table(result, metrics, result.summary)
    leading = list(table).index(label(metrics[0])) if metrics else len(table.columns)
    rows = [table.columns, *table.itertuples(index=False)]
    heading, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in rows)
    title = result.manifest["title"].rstrip(".")
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_escaped(f'{title}. {caption(result)}')}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * leading}{'r' * (len(table.columns) - leading)}}}",
        *(r"\toprule", heading, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _csv(result: ResultTables, metrics: Sequence[str]) -> str:
    """Numbers are not rounded, and an interval has a column of its own."""
    summary = result.summary
    columns: dict[str, Any] = {**cells.identity_cells(result, summary), "Seeds": summary["seeds"]}
    for key in ("penetration", *result.manifest["keys"]):
        columns |= {label(key): summary[key]} if label(key) in columns else {}
    for metric in metrics:
        title, unit = column(metric).title, label(metric).removeprefix(column(metric).title)
        is_judged = summary[f"{metric}_change_ci95"].notna()
        columns |= {
            label(metric): summary[metric],
            f"{title}, half of 95% interval{unit}": summary[f"{metric}_ci95"],
            f"{title} change (%)": summary[f"{metric}_change_pct"],
            f"{title} change, half of 95% interval (%)": summary[f"{metric}_change_ci95_pct"],
            f"{title} change is a tie": _is_tie(summary, metric).where(is_judged),
        }
    columns |= {label(name): summary[name] for name in SAFETY_COUNTS}
    return to_csv(pd.DataFrame(columns | {"Failed runs": summary["failed"]})).decode()


def table_text(result: ResultTables, kind: str, metrics: Sequence[str] = ()) -> str:
    """`kind` is latex, markdown or csv."""
    writer = {"latex": _latex, "markdown": _markdown, "csv": _csv}[kind]
    return writer(result, chosen_metrics(result, metrics))
