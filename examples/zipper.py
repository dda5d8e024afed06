"""A cooperative merge: sumo-mixed run merge --methods none,examples/zipper.py:Zipper"""

import numpy as np

from sumo_mixed import Commands, Road, Traffic


class Zipper:
    """Before a lane ends, CAVs move over, or else fall in behind those who have to merge."""

    centralized = True

    def __init__(self, range_m: float = 600.0, headway_s: float = 1.2) -> None:
        self.range_m, self.headway_s = range_m, headway_s

    def start(self, road: Road) -> None:
        lanes, self.merges = road.lanes, []
        for number, end in enumerate(lanes):
            if not end.leads_to and end.left >= 0 and lanes[end.left].leads_to:
                joining, beside = {number}, {end.left}
                for _ in range(3):  # and the lanes that lead to each of the two
                    joining |= {k for k, lane in enumerate(lanes) if joining & set(lane.leads_to)}
                    beside |= {k for k, lane in enumerate(lanes) if beside & set(lane.leads_to)}
                self.merges.append((end, list(joining - beside), list(beside)))

    def drive(self, traffic: Traffic) -> list[Commands]:
        commands, speed = [], traffic.speed_m_s
        for end, joining, beside in self.merges:
            to_end_m = traffic.distance_to(end.edge) + end.length_m
            joins, is_beside = np.isin(traffic.lane, joining), np.isin(traffic.lane, beside)
            # Both streams as one line, from the front. A CAV eases off behind one of the other's.
            line = np.flatnonzero((joins | is_beside) & (to_end_m < self.range_m))
            line = line[to_end_m[line].argsort()]
            ahead, own = line[:-1], line[1:]
            gap_m = to_end_m[own] - to_end_m[ahead] - traffic.length_m[ahead]
            yields = traffic.is_cav[own] & (joins[own] != joins[ahead]) & (to_end_m[own] > 300)
            yields &= (gap_m < self.headway_s * speed[own]) & (abs(speed[own] - speed[ahead]) < 3)
            commands.append(Commands.accelerate(traffic, own[yields], -1.0))
            # The engine carries a lane change out only once there is a safe gap.
            leaves = traffic.is_cav & is_beside & (to_end_m < 2 * self.range_m)
            commands.append(Commands(leaves, lane_change=+1))
        return commands
