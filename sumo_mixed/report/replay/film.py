"""The replay as a GIF or an MP4: runs side by side, with a clock and their totals so far."""

import contextlib
import functools
import io
import itertools
import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from PIL import Image, ImageColor, ImageDraw, ImageFont

from sumo_mixed.errors import InputError, SetupError, unknown
from sumo_mixed.report.replay.clip import (
    INKS,
    LOOKS,
    SPEED_COLOURS,
    Clip,
    Looks,
    named_looks,
    top_speed_m_s,
)
from sumo_mixed.report.replay.frames import Stage
from sumo_mixed.report.replay.panes import first_pair, replayable
from sumo_mixed.report.replay.roads import Roads
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.finding import standings_of
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.store.folder import own_files

DEFAULT_LENGTH_S = 120.0
MAX_FRAMES = 1500
_FRAMES_PER_S = {".gif": 12.5, ".mp4": 25.0}
_WIDTH, _LINE, _PAD = 880, 26, 8
_AROUND_JUNCTION_M = 260.0


@functools.cache
def _font(size: int, weight: str = "") -> ImageFont.FreeTypeFont:
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    return ImageFont.truetype(folder / f"DejaVuSans{weight}.ttf", size)


def _chosen(comparison: Comparison, methods: Sequence[str] | str | None) -> pd.DataFrame:
    if (runs := replayable(comparison)).empty:
        raise InputError(
            f"{comparison.result.folder} recorded no replay; run it again with this release and "
            "--set trajectories=plotted"
        )
    if methods is None:
        standings = standings_of(comparison)
        return runs.iloc[first_pair(comparison, runs, standings.subject if standings else -1)]
    names = [name.strip() for name in methods.split(",")] if isinstance(methods, str) else methods
    if not 1 <= len(names) <= 2:
        raise InputError(f"a film shows one or two methods, and {len(names)} were named")
    for name in names:
        if name not in runs["method"].tolist():
            raise unknown("replayed method", name, runs["method"].unique())
    # Of a method's several plotted runs, the one in the finding's conditions.
    runs = runs.sort_values("row", key=lambda rows: rows.isin(comparison.rivals), kind="stable")
    return pd.concat([runs[runs["method"] == name].tail(1) for name in names])


def _box(result: ResultTables, run: str, roads: Roads, junction: str | None) -> list[float]:
    if junction is None:
        return roads.close_up
    approaches = result.approaches(run)
    edges = approaches["approach"][approaches["name"] == junction].tolist()
    if not (centre := roads.centre_of(edges)):
        raise unknown("junction", junction, approaches["name"].unique())
    return [*centre, _AROUND_JUNCTION_M, 0.75 * _AROUND_JUNCTION_M]


def _window(clips: list[Clip], start_s: float | None, end_s: float | None) -> tuple[float, float]:
    first_s, last_s = min(c.times_s[0] for c in clips), max(c.times_s[-1] for c in clips)
    if start_s is None:
        start_s = min(clips[0].busy_s + DEFAULT_LENGTH_S / 2, last_s) if end_s is None else end_s
        start_s -= DEFAULT_LENGTH_S
    end_s = start_s + DEFAULT_LENGTH_S if end_s is None else end_s
    if not (start_s < end_s and start_s < last_s and end_s > first_s):
        raise InputError(
            f"there is nothing to film from {start_s:g} to {end_s:g} s; "
            f"the runs last from {first_s:g} to {last_s:g} s"
        )
    return max(start_s, first_s), min(end_s, last_s)


class _Film:
    def __init__(
        self, clips: list[Clip], roads: list[Roads], box: list[float], window: tuple[float, float]
    ) -> None:
        is_stacked = box[2] > 3 * box[3]
        across = 1 if is_stacked else len(clips)
        width = (_WIDTH - _PAD * (across + 1)) // across
        self._size = width, 2 * round(np.clip(width * box[3] / box[2], 90, min(width, 480)) / 2)
        self._corners = [
            (_PAD + i % across * (width + _PAD), _LINE + i // across * (self._size[1] + 2 * _LINE))
            for i in range(len(clips))
        ]
        self._height = self._corners[-1][1] + self._size[1] + 2 * _LINE
        pairs = zip(clips, roads, strict=True)
        self._stages = [Stage(clip, own, box, self._size, window) for clip, own in pairs]
        self._top_m_s = None if clips[0].signals else top_speed_m_s(clips)

    def _key(self, looks: Looks) -> list[tuple[str, str]]:
        if self._top_m_s:
            count = len(SPEED_COLOURS)
            words = ["stopped", *[""] * (count - 2), f"{self._top_m_s:g} m/s.  CAVs are circled."]
            return [(words[0], ""), *zip(["", *words[1:]], SPEED_COLOURS, strict=True)]
        used = {look for stage in self._stages for look in stage.rows["look"].unique()}
        key = [each for place, each in enumerate(looks) if place in used]
        has_walkers = any(len(stage.clip.walkers) for stage in self._stages)
        return key + [("Pedestrian", INKS["walker"])] * has_walkers

    def _backdrop(self, names: list[str], looks: Looks) -> Image.Image:
        image = Image.new("RGB", (_WIDTH, self._height), INKS["ground"])
        pen, left, middle = ImageDraw.Draw(image), float(_PAD), self._height - _LINE // 2
        for name, (x, y) in zip(names, self._corners, strict=True):
            pen.text((x, y - _LINE // 2), name, INKS["text"], _font(16, "-Bold"), "lm")
        for words, ink in self._key(looks):
            if ink:
                pen.rectangle((left, middle - 4, left + 12, middle + 4), ink)
            left += (18 if words else 12) * bool(ink)
            pen.text((left, middle), words, INKS["text"], _font(12), "lm")
            left += pen.textlength(words, _font(12)) + (14 if ink else 6) * bool(words)
        return image

    def frames(
        self, names: list[str], looks: Looks, times_s: Sequence[float]
    ) -> Iterator[Image.Image]:
        backdrop = self._backdrop(names, looks)
        for time_s in times_s:
            image = backdrop.copy()
            pen = ImageDraw.Draw(image)
            for stage, (x, y) in zip(self._stages, self._corners, strict=True):
                picture = stage.picture(time_s, self._top_m_s)
                image.paste(picture.resize(self._size, Image.Resampling.BOX), (x, y))
                clip, at = stage.clip, (x, y + self._size[1] + _LINE // 2)
                frame = max(int(np.searchsorted(clip.times_s, time_s + 1e-6)) - 1, 0)
                text = (
                    f"Delay {clip.delay_s[frame]:.1f} s    Fuel {clip.fuel_g[frame] / 1e3:.2f} kg"
                )
                pen.text(at, text, INKS["text"], _font(14), "lm")
            corner = _WIDTH - _PAD, self._height - _LINE // 2
            pen.text(corner, f"{time_s:.0f} s", INKS["text"], _font(14), "rm")
            yield image


def _palette() -> Image.Image:
    """Every ink, and its blends with the road and the ground. One for all frames packs small."""
    inks = [*INKS.values(), *LOOKS.values(), *SPEED_COLOURS]
    colours = np.array([ImageColor.getrgb(ink) for ink in inks])
    unders = (np.array(ImageColor.getrgb(INKS[name])) for name in ("ground", "road"))
    blends = [under + share * (colours - under) for under in unders for share in (0.25, 0.5, 0.75)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.concatenate([colours, *blends]).round().astype(np.uint8).tobytes())
    return palette


def _gif(frames: Iterator[Image.Image]) -> bytes:
    palette, file = _palette(), io.BytesIO()
    reduced = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    duration_ms = 1000 / _FRAMES_PER_S[".gif"]
    next(reduced).save(
        file, "GIF", save_all=True, append_images=reduced, duration=duration_ms, loop=0
    )
    return file.getvalue()


def _mp4(frames: Iterator[Image.Image], ffmpeg: str) -> bytes:
    first = next(frames)
    with tempfile.TemporaryDirectory(prefix="sumo-mixed-") as folder:
        film, log = Path(folder, "film.mp4"), Path(folder, "log")
        words = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{first.width}x{first.height}"]
        words += ["-r", str(_FRAMES_PER_S[".mp4"]), "-i", "-", "-pix_fmt", "yuv420p", str(film)]
        with log.open("wb") as errors:
            command = [ffmpeg, "-loglevel", "error", *words]
            encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=errors, bufsize=0)
        with encoder, contextlib.suppress(BrokenPipeError):  # its log has the cause
            assert encoder.stdin is not None
            for frame in itertools.chain([first], frames):
                encoder.stdin.write(frame.tobytes())
        if encoder.returncode:
            raise SetupError(f"ffmpeg failed: {log.read_text(errors='replace').strip()}")
        return film.read_bytes()


def write_film(
    result: ResultTables,
    path: Path,
    methods: Sequence[str] | str | None,
    window_s: tuple[float | None, float | None],
    speed: float,
    junction: str | None,
) -> None:
    """See `Result.write_film`."""
    kind, ffmpeg = path.suffix.lower(), shutil.which("ffmpeg")
    if kind not in _FRAMES_PER_S or path.is_dir():
        raise InputError(f"cannot write a film to {path}; name a file that ends in .gif or .mp4")
    if kind == ".mp4" and ffmpeg is None:
        raise InputError("an .mp4 needs ffmpeg, which is not on the PATH; install it, or use .gif")
    if not 0 < speed < math.inf:
        raise InputError(f"speed = {speed:g} is not a positive number")
    runs, interval_s = _chosen(Comparison(result), methods), speed / _FRAMES_PER_S[kind]
    roads = [Roads(result.geometry(run)) for run in runs["run"]]
    box = _box(result, runs["run"].iloc[0], roads[0], junction)
    clips = [Clip(result, run, min(max(interval_s, 0.2), 1.0)) for run in runs["run"]]
    start_s, end_s = window = _window(clips, *window_s)
    if (count := int((end_s - start_s) / interval_s + 1e-6) + 1) > MAX_FRAMES:
        raise InputError(
            f"that film would have {count:,} frames, and the limit is {MAX_FRAMES:,}; "
            "raise its speed, or film a shorter time"
        )
    times_s = (start_s + interval_s * np.arange(count)).tolist()
    looks = named_looks(result, runs)
    frames = _Film(clips, roads, box, window).frames(runs["label"].tolist(), looks, times_s)
    content = _mp4(frames, ffmpeg) if ffmpeg and kind == ".mp4" else _gif(frames)
    try:
        own_files(result.folder).write_to(path, content)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
