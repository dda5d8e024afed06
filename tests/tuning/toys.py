"""Controllers whose best settings are known."""

from typing import Annotated, Literal

from sumo_mixed import Commands, Range, Timing


class Bowl:
    """Its own columns are least at a gain of 3 in the mode `b`, and at a gain of 7."""

    def __init__(
        self,
        gain: Annotated[float, Range(0, 10)] = 9.0,
        idle: Annotated[float, Range(0, 1)] = 0.5,
        mode: Annotated[Literal["a", "b"], Range()] = "a",
        count=2,
    ):
        if gain < 0.5:
            raise RuntimeError("too gentle")
        self.figures = {"miss": (gain - 3) ** 2 + 2 * (mode == "a"), "other": (gain - 7) ** 2}
        self.figures["count"] = len(range(count))

    def drive(self, traffic):
        return None

    def summary(self):
        return self.figures


class Split:
    """Two equal roads have the least delay with equal greens."""

    def __init__(self, first_green_s: Annotated[float, Range(5, 35)] = 31.0):
        self.greens_s = first_green_s, 40 - first_green_s

    def retime(self, junction, traffic):
        return Timing([(junction.stage, self.greens_s[junction.stage])])


class Cheat:
    """The higher its level, the better its own column. Above 5 it cheats."""

    def __init__(self, level: Annotated[float, Range(0, 10)] = 1.0, how: str = "starve"):
        self.level, self.how = level, how if level > 5 else ""

    def retime(self, junction, traffic):
        starves = self.how == "starve" and junction.stage == 0
        return Timing([(junction.stage, 150.0 if starves else 30.0)])

    def drive(self, traffic):
        if self.how == "block" and traffic.time_s < 60:
            return Commands(traffic.cavs, 0.0)
        return None

    def summary(self):
        return {"cost": -self.level}
