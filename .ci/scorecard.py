"""Runs every study, with any arguments given here, and writes docs/scorecard.md."""

import subprocess
import sys
from pathlib import Path

from sumo_mixed import Result
from sumo_mixed.report.scorecard import scorecard_page
from sumo_mixed.study.experiment import studies

for study in studies():
    if status := subprocess.call([sys.executable, "-m", "sumo_mixed", "run", study, *sys.argv[1:]]):
        sys.exit(status)
results = [Result(Path("results", study.replace("/", "-"))) for study in studies()]
Path("docs", "scorecard.md").write_bytes(scorecard_page(results).encode())
