"""Tables of studies that were run under several populations of human drivers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from blocks import table

from sumo_mixed import Result
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.standings import words_and_unit
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.wording import with_interval
from sumo_mixed.study.reading import read_toml

HEADLINES = read_toml(Path(__file__).with_name("headlines.toml"))
RANGE = "Range over humans"


def _signed(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")


def _cell(percent: float, half_width: float, is_tie: bool) -> str:
    return _signed(with_interval(percent, half_width, True)) + " (tie)" * bool(is_tie)


def _range(percents: list[float]) -> str:
    low, high = (f"{end(percents):+.0f}%" for end in (min, max))
    return _signed(low if low == high else f"{low} to {high}")


def paper_words(kind: str, paper: str) -> list[str]:
    """The command's words for `panel/PAPER` or `imperfect/PAPER`."""
    lags = (f"--set=cav.{key}={value}" for key, value in HEADLINES["imperfect"].items())
    more = ["--robust"] if kind == "panel" else lags
    return ["run", *HEADLINES["runs"][paper].split(), "--set=trajectories=none", *more]


def _claim(result: Result, row: Mapping[str, Any]) -> Any:
    where = {key.lower(): value for key, value in row["pick"].items() if key != "Study"}
    (claim,) = select(result.claims, where).itertuples()
    return claim


def papers_table(results: Mapping[str, Result]) -> str:
    """The README's claims. `results` are by study."""
    rows, names = [], []
    for row in HEADLINES["row"]:
        paper = row["pick"]["Study"].split("/")[0]
        parts = results[f"panel/{paper}"].by_humans
        names, claims = list(parts), [_claim(part, row) for part in parts.values()]
        every = [*claims, _claim(results[f"imperfect/{paper}"], row)]
        cells = [_cell(each.ours, each.ci95, each.is_tie) for each in every]
        words = f"`{row['pick']['Study']}`", row["figure"], claims[0].seeds
        rows.append([*words, *cells[:-1], _range([each.ours for each in claims]), cells[-1]])
    return table(["Study", "Figure", "Seeds", *names, RANGE, "Imperfect CAVs"], rows)


def _changes(result: Result, method: str, baseline: str) -> pd.DataFrame:
    own = Result(result.folder)
    own.manifest["baseline"] = {"method": baseline}
    return select(own.summary, {"method": method}).set_index("humans.model")


def networks_table(results: Mapping[str, Result], options: Mapping[str, str]) -> str:
    """One method against each baseline, with a column for each population."""
    rows, metric = [], options["metric"]
    for study, result in results.items():
        for baseline in options["baseline"].split(","):
            changes = _changes(result, options["method"], baseline)
            percents = changes[f"{metric}_change_pct"]
            is_tie = changes[f"{metric}_change"].abs() <= changes[f"{metric}_change_ci95"]
            cells = map(_cell, percents, changes[f"{metric}_change_ci95_pct"], is_tie)
            row = {"Network": study.partition("/")[2], "Against": method_name(baseline)}
            row |= dict(zip(changes.index, cells, strict=True))
            rows.append(row | {f"Change in {words_and_unit(metric)[0]}": _range(list(percents))})
    runs = pd.concat([result.runs for result in results.values()])
    totals = runs.groupby("humans.model", sort=False)[["collisions", "teleports"]].sum()
    counts = "; ".join(f"{k.Index} {k.collisions} and {k.teleports}" for k in totals.itertuples())
    caption = (
        f"These are the changes under {method_name(options['method'])}, paired over "
        f"{runs['seed'].nunique()} seeds. A range is over {len(totals)} populations of humans. "
        f"Collisions and teleports, in all {len(runs)} runs: {counts}."
    )
    return f"{table(list(rows[0]), (row.values() for row in rows))}\n\n{caption}"
