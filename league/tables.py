"""The league's tables, in Markdown, from the folders of its cases."""

from collections.abc import Sequence
from itertools import product

import pandas as pd

from league.cases import CONDITIONS, Condition
from league.standings import Match, geometric_mean
from sumo_mixed import Result
from sumo_mixed.report.table import markdown_table

_WORDS = {"delay_s": "Delay", "fuel_g_per_km": "Fuel"}
_INCIDENTS = ("collisions", "teleports")
Matches = dict[tuple[str, str], Match]
"""By network and humans."""


def _played(condition: Condition, networks: Sequence[str]) -> dict[str, Matches]:
    """By entrant."""
    played: dict[str, Matches] = {entrant: {} for entrant in condition.entrants}
    for network, humans in product(networks, condition.humans):
        ours, baselines = (
            Result(condition.folder(network, part, humans)).runs for part in ("joint", "baselines")
        )
        for entrant, matches in played.items():
            own = ours[ours["method"] == entrant]
            matches[network, humans] = Match.of(own, baselines, condition.objective)
    return played


def _incidents(matches: Matches) -> str:
    sides = [each.ours for each in matches.values()], [each.theirs for each in matches.values()]
    ours, theirs = (pd.concat(side) for side in sides)
    counts = (
        f"its {name} are {ours[name].sum():.0f} against {theirs[name].sum():.0f}"
        for name in _INCIDENTS
    )
    return f"In {len(ours)} runs each, {', and '.join(counts)}."


def _cases(condition: Condition, played: dict[str, Matches]) -> str:
    columns, rows = dict.fromkeys([condition.objective, "delay_s"]), []
    for (network, humans), match in played[condition.entrants[-1]].items():
        row = {"Network": network, **({"Humans": humans} if len(condition.humans) > 1 else {})}
        row["Best baseline"] = f"`{match.baseline.partition('+')[2]}`"
        for column in columns:
            unit = "s" if column == "delay_s" else "g/km"
            row[f"Its {_WORDS[column].lower()} ({unit})"] = f"{match.theirs[column].mean():.1f}"
        for entrant, matches in played.items():
            for column in columns:
                heading = f"{_WORDS[column]} ratio" + f", `{entrant}`" * (len(played) > 1)
                row[heading] = str(matches[network, humans].ratio(column))
        rows.append(row)
    caption = (
        "A ratio is of the mean under `joint` to the baseline's, ± its 95% interval over "
        f"{len(match.ours)} paired seeds. {_incidents(played[condition.entrants[-1]])}"
    )
    return f"{markdown_table(pd.DataFrame(rows))}\n\n{caption}"


def _summary(condition: Condition, matches: Matches) -> dict[str, str]:
    ratios = {case: match.ratio(condition.objective) for case, match in matches.items()}
    clear = [ratio.value < 1 for ratio in ratios.values() if not ratio.is_tie]
    network, humans = worst = max(ratios, key=lambda case: ratios[case].value)
    every = list(matches.values())
    return {
        "Conditions": condition.title,
        **{f"{name} ratio": str(geometric_mean(every, column)) for column, name in _WORDS.items()},
        "Wins, ties, losses": f"{sum(clear)}, {len(ratios) - len(clear)}, {clear.count(False)}",
        "Worst case": f"{ratios[worst]} on {network}" + f", {humans}" * (humans != "as-is"),
    }


def tables(names: Sequence[str], networks: Sequence[str]) -> dict[str, str]:
    """One for each of these conditions, and their "summary"."""
    cases, rows = {}, []
    for condition in (each for each in CONDITIONS if each.name in names):
        played = _played(condition, networks)
        cases[condition.name] = _cases(condition, played)
        rows.append(_summary(condition, played[condition.entrants[-1]]))
    summary = markdown_table(pd.DataFrame(rows))
    caption = (
        "A ratio is of `joint` to the best tuned baseline: the geometric mean over the cases, ± "
        "its 95% interval over seeds. Wins and the worst case go by the figure that is aimed for."
    )
    return cases | {"summary": f"{summary}\n\n{caption}"}
