"""The studies that are installed."""

from importlib import import_module
from pathlib import Path

from sumo_mixed.plugins import registered


def studies() -> dict[str, Path]:
    """The installed studies. A paper's headline study bears the paper's name."""
    found = {}
    for paper, module in registered("experiments").items():
        folder = Path(import_module(module).__file__ or "").parent
        for path in sorted(folder.glob("*.toml"), key=lambda p: (p.stem != paper, p.stem)):
            if path.stem != "published":
                found[paper if path.stem == paper else f"{paper}/{path.stem}"] = path
    return found
