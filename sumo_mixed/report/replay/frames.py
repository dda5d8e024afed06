"""Draws the replay's pictures for a film, as the page's script does for the screen."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from sumo_mixed.arrays import Floats
from sumo_mixed.report.replay.clip import BUS, INKS, LOOKS, SPEED_COLOURS, Clip
from sumo_mixed.report.replay.roads import Roads

FINE = 2
"""Pillow does not smooth its lines, so pictures are drawn this much larger and then reduced."""
_LIGHTS = dict.fromkeys("Gg", "go") | dict.fromkeys("yYu", "wait") | dict.fromkeys("rs", "stop")
_LOOK_INKS = list(LOOKS.values())


class _Tracks:
    """Rows by id and then time, with `points` for each, read at any moment between two rows."""

    def __init__(self, ids: Any, times_s: Floats, points: Floats, interval_s: float) -> None:
        self._times_s, self._points, self._interval_s = times_s, points, interval_s
        self._goes_on = np.append(
            (np.diff(ids) == 0) & (np.diff(times_s) < 1.5 * interval_s), False
        )

    def at(self, time_s: float) -> tuple[Any, Floats]:
        """The latest row of each one that is there, and its points."""
        shares = (time_s - self._times_s) / self._interval_s
        rows = np.flatnonzero((shares > -1e-6) & (shares < 1 - 1e-6))
        before, after = self._points[rows], self._points[rows + self._goes_on[rows]]
        return rows, before + (after - before) * shares[rows, None]


class Stage:
    """One run's pane, from `start_s` to `end_s`."""

    def __init__(
        self,
        clip: Clip,
        roads: Roads,
        box: Sequence[float],
        size: tuple[int, int],
        window_s: tuple[float, float],
    ) -> None:
        """`box` has the centre's x and y, and the width and height to fit into `size` pixels."""
        self.clip, self._roads = clip, roads
        self._centre, self._size = np.array(box[:2]), FINE * np.array(size)
        self._scale = float((self._size / box[2:]).min()) / 1.08
        times_s, reach_s = clip.times_s[clip.vehicles["frame"]], clip.interval_s + 1
        is_near = (times_s > window_s[0] - reach_s) & (times_s < window_s[1] + reach_s)
        self.rows: pd.DataFrame = clip.vehicles[is_near]
        self._vehicles = _Tracks(self.rows["id"], times_s[is_near], self._poses(), clip.interval_s)
        walkers = clip.walkers.sort_values("id", kind="stable")
        places = self._pixels(walkers[["x_m", "y_m"]].to_numpy())
        walks_s = walkers["time_s"].to_numpy()
        self._walkers = _Tracks(walkers["id"], walks_s, places, clip.walk_interval_s)
        self._ground = self._drawn_ground()

    def _pixels(self, points: Any) -> Floats:
        offsets = (np.reshape(points, (-1, 2)) - self._centre) * (self._scale, -self._scale)
        return np.asarray(self._size / 2 + offsets)

    def _poses(self) -> Floats:
        """Each row's front in pixels, and its direction."""
        lanes, along_m = self.rows["lane"].to_numpy(), self.rows["lane_position_m"].to_numpy(float)
        front, behind, ahead = (
            self._pixels(self._roads.place(lanes, along_m + by_m)) for by_m in (0, -2, 0.5)
        )
        heading = ahead - behind
        return np.hstack([front, heading / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]])

    def _width(self, metres: float, least_pixels: float) -> int:
        return round(max(metres * self._scale, least_pixels * FINE))

    def _drawn_ground(self) -> Image.Image:
        image = Image.new("RGB", tuple(self._size.tolist()), INKS["ground"])
        pen, roads = ImageDraw.Draw(image), self._roads

        def lanes(ink: str, *kinds: str) -> None:
            for lane, shape in zip(roads.lanes, roads.shapes, strict=True):
                if lane["kind"] in kinds:
                    width = self._width(lane["width_m"], 2) + 1
                    pen.line(self._pixels(shape).ravel().tolist(), INKS[ink], width, "curve")

        lanes("footway", "footway")
        for outline in roads.geometry["nodes"]:
            if len(outline) >= 6:
                pen.polygon(self._pixels(outline).ravel().tolist(), INKS["road"])
        lanes("road", "road", "junction")
        lanes("footway", "crossing")
        return image

    def _draw_heads(self, pen: ImageDraw.ImageDraw, time_s: float) -> None:
        letters: dict[float, str] = {}
        for signal in self.clip.signals:
            state = signal["states"][max(bisect_right(signal["times"], time_s + 1e-6) - 1, 0)]
            letters |= enumerate(state, signal["first"])
        for movement, is_crossing, *ends in self._roads.heads:
            light = _LIGHTS.get(letters.get(movement, ""))
            if light and not (is_crossing and self._scale < FINE):
                width = (
                    self._width(0.6, 2) * (1.7 if light == "stop" else 1) / (1 + 2 * is_crossing)
                )
                pen.line(self._pixels(ends).ravel().tolist(), INKS[light], math.ceil(width))

    def picture(self, time_s: float, top_speed_m_s: float | None) -> Image.Image:
        """`FINE` times its size. With a top speed, vehicles are coloured by theirs."""
        image = self._ground.copy()
        pen = ImageDraw.Draw(image)
        self._draw_heads(pen, time_s)
        rows, poses = self._vehicles.at(time_s)
        facts = self.rows.iloc[rows][["length_m", "speed_m_s", "look"]].itertuples(index=False)
        for (x, y, dx, dy), (length_m, speed_m_s, look) in zip(poses.tolist(), facts, strict=True):
            long, ink = self._width(length_m, 3), _LOOK_INKS[look]
            if top_speed_m_s:
                shade = int(speed_m_s / top_speed_m_s * len(SPEED_COLOURS))
                ink = SPEED_COLOURS[min(shade, len(SPEED_COLOURS) - 1)]
                if 0 < look < BUS:
                    middle = x - dx * long / 2, y - dy * long / 2
                    pen.circle(
                        middle, 0.8 * long, outline=INKS["text"], width=self._width(0.4, 0.5)
                    )
            wide = self._width(0.8 if length_m < 3 else 2.5 if length_m > 7 else 2, 2)
            pen.line([x, y, x - dx * long, y - dy * long], ink, wide)
        for x, y in self._walkers.at(time_s)[1].tolist():
            pen.circle((x, y), self._width(0.9, 1.5) / 2, INKS["walker"])
        return image
