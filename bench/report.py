"""The report: what recording for it costs, its size, and how fast it opens and replays."""

import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import sumo_mixed
from bench import Line, seconds
from bench._grid import write_grid
from sumo_mixed.study.experiment.comparison import experiment_of
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.store.run_files import run_to_files

MOST_OVERHEAD, MOST_MB, MOST_OPENING_S, LEAST_FRAMES_PER_S, VEHICLES = 0.1, 10, 2, 30, 2000
_FRAME_TIMES = """async () => {
    const times = [];
    while (times.length < 120) times.push(await new Promise(requestAnimationFrame));
    return times.slice(1).map((time, i) => time - times[i]);
}"""


def _recording() -> Line:
    """Against keeping no trajectories at all, though time-space diagrams need most of them too."""
    runs = experiment_of(Request(scenarios=("town",), settings={"network.duration_s": 300})).runs()
    recorded = [run for run in runs if run.trajectories]
    with_s = without_s = 0.0
    for run in recorded:
        # Seed 1 keeps the network's shapes either way.
        with_s += seconds(lambda run=run: run_to_files(run), 2)  # type: ignore[misc]
        bare = replace(run, trajectories=False)
        without_s += seconds(lambda run=bare: run_to_files(run), 2)  # type: ignore[misc]
    share = (with_s - without_s) / without_s * len(recorded) / len(runs)
    value = (
        f"{share:.1%} ({with_s:.1f} s for {len(recorded)} of {len(runs)} runs, not {without_s:.1f})"
    )
    target = f"at most {MOST_OVERHEAD:.0%}"
    return Line("recording adds to compare town", value, target, share <= MOST_OVERHEAD)


def page_lines(name: str, folder: Path, least_vehicles: int = 0) -> Iterator[Line]:
    """Of a result folder's page, in headless Chromium without a GPU."""
    from playwright.sync_api import sync_playwright

    path = folder.resolve() / "report.html"
    size_mb = path.stat().st_size / 1e6
    yield Line(f"{name}, page", f"{size_mb:.1f} MB", f"under {MOST_MB}", size_mb < MOST_MB)
    if (chromium := shutil.which("chromium")) is None:
        yield Line("skipped", "there is no chromium on the PATH")
        return
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready .pane canvas[data-time]")
        opening_s = time.perf_counter() - began
        page.locator("#pace").select_option("2")
        page.locator(".panes").scroll_into_view_if_needed()
        page.locator("#play").click()
        vehicles = min(map(int, page.locator(".count").all_inner_texts()))
        frames_ms = page.evaluate(_FRAME_TIMES)
        assert page.locator("#play").inner_text() == "Pause", "the replay ended while it was timed"
    target = f"under {MOST_OPENING_S}"
    yield Line(f"{name}, opens in", f"{opening_s:.2f} s", target, opening_s < MOST_OPENING_S)
    rate = 1000 / statistics.mean(frames_ms)
    yield Line(
        f"{name}, replay",
        f"{rate:.0f} frames/s with {vehicles} vehicles a pane; slowest {max(frames_ms):.0f} ms",
        f"at least {LEAST_FRAMES_PER_S}" + f" with {least_vehicles}" * bool(least_vehicles),
        rate >= LEAST_FRAMES_PER_S and vehicles >= least_vehicles,
    )


def _compared(config: Path, out: Path, methods: str, *words: str) -> Path:
    settings = {"simulation.sumo_options": list(words), "report.time_space": bool(not words)}
    options = {"methods": methods, "seeds": 1, "settings": settings, "progress": False}
    return sumo_mixed.compare(config, out=out, **options).folder  # type: ignore[arg-type]


def measure() -> Iterator[Line]:
    yield _recording()
    with tempfile.TemporaryDirectory() as scratch:
        grid = write_grid(Path(scratch, "grid"), 10, 10, 60)
        folder = _compared(
            grid, Path(scratch, "a"), "none,actuated", "--scale", "10", "--end", "120"
        )
        yield from page_lines("a grid of 100 signals", folder, VEHICLES)
    # An hour of acosta under five methods takes minutes, so this reads a folder that has it.
    if stored := os.environ.get("SUMO_MIXED_BENCH_RESULT"):
        yield from page_lines(Path(stored).name, Path(stored))
    else:
        yield Line("skipped", "set SUMO_MIXED_BENCH_RESULT to a result folder to time its page too")
