"""The replay as a file."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageColor
from support import PROJECT, command

from sumo_mixed import InputError, Result
from sumo_mixed.report.replay.clip import LOOKS


def test_a_gif_has_its_frames_and_the_bus_where_sumo_had_it(compared, plain, tmp_path):
    options = ("--methods=none", "--start=52", "--end=60", "--speed=25", "--junction=C")
    done = command("replay", compared.folder, "--out", tmp_path / "film.gif", *options)
    assert done.returncode == 0, done.stderr
    film, rows = Image.open(tmp_path / "film.gif"), []
    assert (film.n_frames, film.info["duration"]) == (5, 80)
    for frame in range(5):
        film.seek(frame)
        is_bus = (np.array(film.convert("RGB"))[:-30] == ImageColor.getrgb(LOOKS["Bus"])).all(
            axis=2
        )
        rows.append(np.flatnonzero(is_bus.any(axis=1)))
    bus = plain["vehicle"].query("id == 'bus'").set_index("time_s")["y"][[52, 54, 56, 58, 60]]
    pixels_per_m = len(rows[0]) / 12
    moved_m = [(each[-1] - rows[0][-1]) / pixels_per_m for each in rows]
    assert moved_m == pytest.approx(list(bus.iloc[0] - bus), rel=0.08, abs=0.7) and moved_m[-1] > 20


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="there is no ffmpeg on the PATH")
def test_an_mp4_lasts_its_time_over_its_speed(compared, tmp_path):
    path = compared.write_film(tmp_path / "film.mp4", start_s=50, end_s=60, speed=25)
    words = ["ffprobe", "-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0", path]
    assert float(subprocess.check_output(words)) == pytest.approx(10 / 25, abs=0.05)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("film.avi", {}, "ends in .gif or .mp4"),
        ("film.mp4", {}, "needs ffmpeg"),
        ("film.gif", {"methods": "none,max-presure"}, "max-pressure"),
        ("film.gif", {"junction": "D"}, "junction"),
        ("film.gif", {"start_s": 900}, "the runs last from"),
        ("film.gif", {"speed": 0}, "not a positive number"),
        ("film.gif", {"speed": 0.01}, "raise its speed"),
    ],
)
def test_bad_input_names_its_cause(compared, tmp_path, monkeypatch, name, options, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=re.escape(cause)):
        compared.write_film(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_released_folder_has_no_film_and_says_why(tmp_path):
    with pytest.raises(InputError, match="recorded no replay"):
        Result(PROJECT / "tests/released/format-1/result").write_film(tmp_path / "film.gif")
