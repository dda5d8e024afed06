"""`python -m bench [NAME...]` runs the named benchmarks, or all, into results/bench/."""

import dataclasses
import importlib
import json
import os
import pkgutil
import sys
from pathlib import Path


def main() -> None:
    # As in a sweep's workers; it must be set before numpy is imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if not module.name.startswith("_")]
    if strange := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown benchmark {min(strange)}; choose from {', '.join(known)}")
    for name in sys.argv[1:] or known:
        print(f"\n{name}", flush=True)
        lines = []
        for line in importlib.import_module(f"bench.{name}").measure():
            lines.append(dataclasses.asdict(line))
            verdict = {None: "", True: ": met", False: ": MISSED"}[line.is_met]
            target = f"  [{line.target}{verdict}]" if line.target else ""
            print(f"  {line.name}: {line.value}{target}", flush=True)
        (folder := Path("results", "bench")).mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.json").write_text(json.dumps(lines, indent=1, default=bool))


main()
