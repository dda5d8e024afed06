"""`python -m league` runs the league into results/league/, and prints its tables."""

import argparse
import json
import shutil
import sys
import tomllib
from typing import Any

import sumo_mixed
from league.cases import BASELINES, CONDITIONS, FOLDER, RANGES, START, Condition
from league.networks import NETWORKS, scenario
from league.tables import tables

BUDGET, SEEDS = 30, 10
PARTS = ("tuning", "baselines", "joint")
_PLAIN = {"trajectories": "none"}


def _play(part: str, condition: Condition, network: str, jobs: int | None) -> None:
    source, tuned = scenario(network, FOLDER / "networks"), condition.tuned(network)
    shared: dict[str, Any] = {"penetration": condition.penetration, "field": condition.is_field}
    shared |= {"jobs": jobs}
    if part == "tuning":
        search: dict[str, Any] = {"objective": condition.objective, "ranges": RANGES}
        search |= {"budget": BUDGET, "settings": START | _PLAIN, "seeds": [SEEDS + 1]}
        out = condition.folder(network, part)
        sumo_mixed.tune(source, methods=BASELINES, out=out, **search, **shared)
        tuned.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(out / "tuned.toml", tuned)
        return
    is_joint = part == "joint"
    settings = condition.settings if is_joint else tomllib.loads(tuned.read_text("utf-8"))
    for humans in condition.humans:  # apart, or all would have the short step that the IDM needs
        sumo_mixed.compare(
            source,
            methods=condition.methods if is_joint else BASELINES,
            settings={**settings, **_PLAIN, "simulation.detail": "trips"},
            humans=humans,
            seeds=SEEDS,
            out=condition.folder(network, part, humans),
            **shared,
        )


def main() -> None:
    parser = argparse.ArgumentParser("python -m league", description=__doc__)
    names = [each.name for each in CONDITIONS]
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS[1:])
    parser.add_argument("--conditions", nargs="+", choices=names, default=names)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    for part in (each for each in PARTS if each in asked.parts):
        for condition in (each for each in CONDITIONS if each.name in asked.conditions):
            for network in asked.networks:
                print(f"{part}: {network}, {condition.name}", file=sys.stderr, flush=True)
                _play(part, condition, network, asked.jobs)
    if asked.parts == ["tuning"]:
        return
    written = tables(asked.conditions, asked.networks)
    print(*(f"## {name}\n\n{text}\n" for name, text in written.items()), sep="\n")
    if set(asked.conditions) == set(names) and set(asked.networks) == set(NETWORKS):
        (FOLDER / "tables.json").write_text(json.dumps(written), "utf-8")


if __name__ == "__main__":
    try:
        main()
    except sumo_mixed.InputError as error:
        sys.exit(f"error: {error}")
