"""Keeps a small result folder of today's format, for every later release to open.

`python tests/released/make_fixture.py` runs the study of format-1/ into format-N/.
"""

import json
import shutil
from pathlib import Path

import sumo_mixed
from sumo_mixed.study.store.formats import FORMAT

HERE = Path(__file__).parent


def trim(result: Path) -> None:
    """Remove what `report` builds again, all trajectories but the smallest, and any real path."""
    shutil.rmtree(result / "figures")
    trajectories = sorted(result.glob("runs/*/*.npz"), key=lambda path: path.stat().st_size)
    for path in (result / "report.html", result / ".lock", *trajectories[1:]):
        path.unlink(missing_ok=True)
    for path in result.glob("runs/*/log.txt"):
        path.unlink()
    recipe = result / "recipe" / "experiment.json"
    recipe.write_text(json.dumps(json.loads(recipe.read_text()) | {"folder": "/result"}, indent=1))


if __name__ == "__main__":
    folder = HERE / f"format-{FORMAT}"
    folder.mkdir()  # a released fixture is never made again
    study = (HERE / "format-1" / "study.toml").read_text("utf-8")
    (folder / "study.toml").write_text(study.replace("with format 1", f"with format {FORMAT}"))
    trim(sumo_mixed.run(folder / "study.toml", out=folder / "result").folder)
