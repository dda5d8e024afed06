"""Builds the wheel, installs it in a new environment outside the checkout, and runs a study."""

import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent

with tempfile.TemporaryDirectory() as scratch:

    def run(*words: str | Path) -> None:
        done = subprocess.run(words, cwd=scratch, capture_output=True, text=True, errors="replace")
        if done.returncode:
            sys.exit(done.stdout + done.stderr)

    programs = Path(scratch, "env", "Scripts" if sys.platform == "win32" else "bin")
    run(sys.executable, "-m", "build", "--outdir", "dist", PROJECT)
    run(sys.executable, "-m", "venv", "env")
    wheel = next(Path(scratch, "dist").glob("*.whl"))
    run(programs / "pip", "install", "--no-compile", "-c", PROJECT / "constraints.txt", wheel)
    run(programs / "sumo-mixed", "list")
    run(programs / "sumo-mixed", "run", "offsets", "--dry-run")
    brief = ("--seeds=1", "--penetration=0.6", "--set", "network.duration_s=60")
    run(programs / "sumo-mixed", "run", "cvsc", *brief)
    if not Path(scratch, "results/cvsc/figures/fundamental-diagram.pdf").is_file():
        sys.exit("the installed wheel ran cvsc, but drew no fundamental diagram")
