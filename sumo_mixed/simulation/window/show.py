"""Frames the junction in sumo-gui, hurries until traffic is there, and shows the totals."""

import time
from collections.abc import Mapping

import numpy as np

from sumo_mixed.simulation.measures.measure import Measure, Step
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.gui import SCHEME, VIEW
from sumo_mixed.simulation.window.overlay import Overlay
from sumo_mixed.simulation.window.painter import Painter
from sumo_mixed.simulation.window.totals import Totals
from sumo_mixed.simulation.world import TrackedWorld

PACE = 0.15
"""Real seconds to a simulated one."""
_JUNCTION_WIDTH_M, _NEAR_M, _ENOUGH_VEHICLES, _MOST_HURRY_S = 300.0, 100.0, 3, 300.0


class Show(Measure):
    """It sets the pace itself, since SUMO's own delay cannot be changed during a run."""

    def __init__(
        self, world: TrackedWorld, meter: Meter, setup: Setup, view: Mapping[str, float]
    ) -> None:
        self._world, self._title = world, setup.title
        self._painter, self._overlay = Painter(world, setup.fleet.kind), Overlay(world.sumo)
        self._totals = Totals(world, meter)
        self._pace = 0.0 if "delay" in world.configuration.given else PACE
        self._began_s, self._shown_at = world.now_s, 0.0
        self._is_hurrying = bool(world.signals.junctions)
        self._junction: int | None = None
        if "gui-settings-file" not in world.configuration.given:
            view = view or self._largest_junction()
        world.sumo.gui.setSchema(VIEW, SCHEME)
        if view:
            x, y, half = view["x_m"], view["y_m"], view["width_m"] / 2
            world.sumo.gui.setBoundary(VIEW, x - half, y - half * 0.6, x + half, y + half * 0.6)

    def _largest_junction(self) -> dict[str, float]:
        sumo, junctions = self._world.sumo, self._world.signals.junctions
        lanes = [set(sumo.trafficlight.getControlledLanes(each.name)) for each in junctions]
        if not any(lanes):
            return {}
        self._junction = int(np.argmax(list(map(len, lanes))))
        ends = [sumo.lane.getShape(lane)[-1][:2] for lane in sorted(lanes[self._junction])]
        x_m, y_m = np.mean(ends, axis=0).tolist()
        return {"x_m": x_m, "y_m": y_m, "width_m": _JUNCTION_WIDTH_M}

    def _has_traffic(self, step: Step) -> bool:
        is_near = step.traffic.stop_distance_m < _NEAR_M
        if self._junction is not None:
            is_near &= step.traffic.junction == self._junction
        is_late = self._world.now_s - self._began_s > _MOST_HURRY_S
        return is_late or is_near.sum() >= min(_ENOUGH_VEHICLES, max(len(is_near), 1))

    def observe(self, step: Step) -> None:
        self._painter.paint(step)
        self._totals.add_step()
        self._is_hurrying = self._is_hurrying and not self._has_traffic(step)
        figures = (
            f"So far: delay {self._totals.delay_s:.1f} s a vehicle, "
            f"fuel {self._totals.fuel_g / 1000:.2f} kg"
        )
        second = (
            "Running ahead until traffic reaches the junction" if self._is_hurrying else figures
        )
        self._overlay.show([self._title, second], self._painter.legend)
        if not self._is_hurrying:
            time.sleep(max(self._shown_at + self._pace * self._world.step_s - time.monotonic(), 0))
        self._shown_at = time.monotonic()
