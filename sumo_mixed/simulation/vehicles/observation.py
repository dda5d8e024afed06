"""Reads SUMO's vehicles into a `Traffic`.

At most three values are read per vehicle and step. The rest is derived, or read when a vehicle
enters a lane, because calls into SUMO are most of a step's cost.
"""

from collections.abc import Callable
from itertools import pairwise, repeat

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.connection import Sumo, vehicle_call
from sumo_mixed.traffic import HALTING_SPEED_M_S, Traffic

LEADER_RANGE_M = 250.0

# Rows of the tables that hold a column for each vehicle on the road.
_ID, _CAV, _LANE, _MOVEMENT, _LAST_MOVEMENT, _WRONG_LANE = range(6)
_LENGTH, _MIN_GAP, _LIMIT, _START, _LANE_START, _STOP_AT, _PASSED_AT, _SPEED, _WAITING = range(9)
_DECEL, _ALONG = 9, 10


@compiled
def _leaders_in_lane(
    order: Ints, lane: Ints, along_m: Floats, length_m: Floats, onward_from_m: Floats
) -> tuple[Ints, Floats, Ints]:
    """Leaders and gaps within each lane, and the rows whose leader may be on a later lane."""
    leader, gap = np.full(len(order), -1), np.full(len(order), np.inf)
    firsts, count = np.empty(len(order), np.int64), 0
    for place, row in enumerate(order):
        if lane[row] < 0:
            continue
        if place + 1 < len(order) and lane[order[place + 1]] == lane[row]:
            ahead = order[place + 1]
            leader[row], gap[row] = ahead, along_m[ahead] - length_m[ahead] - along_m[row]
        elif along_m[row] >= onward_from_m[lane[row]]:
            firsts[count] = row
            count += 1
    return leader, gap, firsts[:count]


@compiled
def _carry_on(
    floats: Floats, lane: Ints, lane_length_m: Floats, speeds: Floats, step_s: float
) -> tuple[Floats, Ints]:
    """Positions by SUMO's own Euler step, and the rows that are new or near their lane's end."""
    along_m = floats[_ALONG] + speeds * step_s
    reach_m = np.maximum(speeds, floats[_SPEED]) * step_s + 2.0
    unsure: Ints = (floats[_ALONG] + reach_m > lane_length_m[lane]).nonzero()[0]
    return along_m, unsure


@compiled
def _derive(
    ints: Ints,
    floats: Floats,
    read: tuple[Floats, Floats, Ints, Floats],
    signals: tuple[Ints, Ints, Ints, Bools],
    step_s: float,
) -> tuple[Floats, Ints, Bools]:
    """The arrays of a `Traffic`, in the order in which `observe` unpacks them."""
    along_m, speeds, leaders, gaps = read
    junction_of, stop_lane_of, light_of, yields = signals
    count = len(speeds)
    numbers, indices = np.empty((10, count)), np.empty((8, count), np.int64)
    flags = np.ones((5, count), np.bool_)
    for row in range(count):
        speed, leader, movement = speeds[row], leaders[row], ints[_MOVEMENT, row]
        position = floats[_LANE_START, row] + along_m[row]
        if speed < HALTING_SPEED_M_S:
            floats[_WAITING, row] += step_s
        for field, number in enumerate(
            (
                floats[_LENGTH, row],
                speed,
                (speed - floats[_SPEED, row]) / step_s,
                floats[_LIMIT, row],
                position,
                gaps[row],
                speeds[leader] if leader >= 0 else speed,
                max(floats[_STOP_AT, row] - position, 0.0),
                floats[_WAITING, row],
                position - floats[_PASSED_AT, row],
            )
        ):
            numbers[field, row] = number
        floats[_SPEED, row] = speed
        for field, index in enumerate(
            (
                ints[_ID, row],
                ints[_LANE, row],
                leader,
                junction_of[movement],
                movement,
                stop_lane_of[movement],
                light_of[movement],
                ints[_LAST_MOVEMENT, row],
            )
        ):
            indices[field, row] = index
        flags[0, row] = ints[_CAV, row] == 1
        flags[1, row] = leader >= 0 and ints[_CAV, leader] == 1
        flags[2, row] = yields[movement]
        flags[3, row] = ints[_WRONG_LANE, row] == 1
    return numbers, indices, flags


class Observer:
    """Builds the `Traffic` of each step, and counts the vehicles that cross a line on red."""

    def __init__(
        self,
        sumo: Sumo,
        lanes: Lanes,
        signals: Signals,
        is_cav: Callable[[str], bool],
        keeps_lanes: bool,
    ) -> None:
        """With `keeps_lanes`, no vehicle changes lanes and SUMO integrates by Euler's method."""
        self._keeps_lanes = keeps_lanes
        events = sumo.simulation
        self._ended_teleports = events.getEndingTeleportNumber
        self._comings_and_goings = (
            *(events.getDepartedNumber, events.getArrivedNumber),
            *(events.getStartingTeleportNumber, events.getEndingTeleportNumber),
        )
        self._sumo, self._lanes, self._signals, self._is_cav = sumo, lanes, signals, is_cav
        self._step_s: float = sumo.simulation.getDeltaT()
        self._lane_of = vehicle_call(sumo, "getLaneID")
        self._lane_position_of = vehicle_call(sumo, "getLanePosition")
        self._speed_of = vehicle_call(sumo, "getSpeed")
        self._leader_of = vehicle_call(sumo, "getLeader")
        self._fuel_of = vehicle_call(sumo, "getFuelConsumption")
        self.lane_length_m = np.array(lanes.length_m)
        self._onward_from_m = np.where(lanes.leads_on, self.lane_length_m - LEADER_RANGE_M, np.inf)
        self.names: tuple[str, ...] = ()
        """SUMO's names for the rows of the latest `Traffic`."""
        self.id_of: dict[str, int] = {}
        self.red_light_runs = 0
        self._row_of: dict[str, int] = {}
        self._ints = np.zeros((6, 0), dtype=np.int64)
        self._floats = np.zeros((11, 0))
        self._lights_ahead: dict[str, list[tuple[str, int, float]]] = {}
        self._route_offset_m: dict[str, float] = {}

    def observe(self, now_s: float) -> Traffic:
        """The traffic after SUMO's latest step."""
        names = self.names
        if not (self._keeps_lanes and names) or any(count() for count in self._comings_and_goings):
            names = self._sumo.vehicle.getIDList()
            if names != self.names:
                self._update_rows(names)
        count = len(names)
        speed = np.fromiter(map(self._speed_of, names), float, count)
        lane, self.lane_position_m = self._read_places(speed)
        self._floats[_ALONG] = self.lane_position_m
        entered = (lane != self._ints[_LANE]).nonzero()[0].tolist()
        if entered:
            teleported = self._sumo.simulation.getEndingTeleportIDList()
            for row in entered:
                self._enter_lane(row, int(lane[row]), names[row] in teleported)
        signals = self._signals
        numbers, indices, flags = _derive(
            self._ints,
            self._floats,
            (self.lane_position_m, speed, *self._leaders(lane)),
            (signals.junction_of, signals.stop_lane, signals.light, signals.must_yield),
            self._step_s,
        )
        for block in (numbers, indices, flags):
            block.setflags(write=False)
        return Traffic(
            time_s=now_s,
            step_s=self._step_s,
            length_m=numbers[0],
            speed_m_s=numbers[1],
            accel_m_s2=numbers[2],
            speed_limit_m_s=numbers[3],
            position_m=numbers[4],
            gap_m=numbers[5],
            leader_speed_m_s=numbers[6],
            stop_distance_m=numbers[7],
            waiting_s=numbers[8],
            past_stop_m=numbers[9],
            id=indices[0],
            lane=indices[1],
            leader=indices[2],
            junction=indices[3],
            movement=indices[4],
            stop_lane=indices[5],
            light=indices[6],
            last_movement=indices[7],
            is_cav=flags[0],
            leader_is_cav=flags[1],
            must_yield=flags[2],
            must_change_lane=flags[3],
            connected=flags[4],
            timetable=signals.timetable,
            timetable_row=indices[4],
        )

    def _read_places(self, speed_m_s: Floats) -> tuple[Ints, Floats]:
        """Each row's lane, and its position on it."""
        names, index = self.names, self._lanes.index
        if not self._keeps_lanes or self._ended_teleports():
            numbers = map(index.__getitem__, map(self._lane_of, names))
            along_m = np.fromiter(map(self._lane_position_of, names), float, len(names))
            return np.fromiter(numbers, np.int64, len(names)), along_m
        lane: Ints = self._ints[_LANE].copy()
        along_m, unsure = _carry_on(self._floats, lane, self.lane_length_m, speed_m_s, self._step_s)
        for row in unsure.tolist():
            lane[row] = index[self._lane_of(names[row])]
            along_m[row] = self._lane_position_of(names[row])
        return lane, along_m

    @property
    def decel_m_s2(self) -> Floats:
        """Each row's comfortable braking, by its vehicle type."""
        decel: Floats = self._floats[_DECEL]
        return decel

    def fuel_mg_s(self, rows: Ints) -> Floats:
        """The HBEFA fuel rate of these vehicles over the latest step."""
        names = map(self.names.__getitem__, rows.tolist())
        return np.fromiter(map(self._fuel_of, names), float, len(rows))

    def _update_rows(self, listed: tuple[str, ...]) -> None:
        vehicle = self._sumo.vehicle
        old_rows = np.fromiter(map(self._row_of.get, listed, repeat(-1)), np.int64, len(listed))
        for name in self._row_of.keys() - listed:
            self._lights_ahead.pop(name, None)
        if len(self.names):
            self._ints, self._floats = self._ints.take(old_rows, 1), self._floats.take(old_rows, 1)
        else:
            self._ints = np.zeros((6, len(listed)), dtype=np.int64)
            self._floats = np.zeros((11, len(listed)))
        self.names = listed
        self._row_of = dict(zip(listed, range(len(listed)), strict=True))
        for row in (old_rows < 0).nonzero()[0].tolist():
            name = listed[row]
            number = self.id_of.setdefault(name, len(self.id_of))
            if name not in self._route_offset_m:
                behind = vehicle.getRoute(name)[: max(vehicle.getRouteIndex(name), 0)]
                self._route_offset_m[name] = (
                    sum(self._lanes.length_m[self._lanes.index[f"{edge}_0"]] for edge in behind)
                    + vehicle.getLanePosition(name)
                    - vehicle.getDistance(name)
                )
            self._ints[:, row] = number, self._is_cav(name), -2, -1, -1, 0
            self._floats[:, row] = (
                *(vehicle.getLength(name), vehicle.getMinGap(name), 0.0),
                *(self._route_offset_m[name], 0.0, np.inf, -np.inf, vehicle.getSpeed(name), 0.0),
                *(vehicle.getDecel(name), np.inf),
            )

    def _enter_lane(self, row: int, lane: int, teleported: bool) -> None:
        vehicle, name = self._sumo.vehicle, self.names[row]
        ints, floats = self._ints[:, row], self._floats[:, row]
        ints[_LANE] = lane
        if lane < 0:  # parked
            ints[_MOVEMENT], floats[_STOP_AT] = -1, np.inf
            return
        position = floats[_START] + vehicle.getDistance(name)
        floats[_LANE_START] = position - self.lane_position_m[row]
        floats[_LIMIT] = vehicle.getAllowedSpeed(name)
        ahead = [(tls, link, position + to) for tls, link, to, _ in vehicle.getNextTLS(name)]
        for tls, link, line_at in self._lights_ahead.get(name, ()):
            still_ahead = ahead and ahead[0][0] == tls and abs(ahead[0][2] - line_at) < 0.01
            if line_at > position + 1e-6 or still_ahead:
                break
            ints[_LAST_MOVEMENT] = self._signals.movement(tls, link)
            floats[_PASSED_AT], floats[_WAITING] = line_at, 0.0
            self.red_light_runs += not teleported and self._ran_red(name, tls, link)
        self._lights_ahead[name] = ahead
        ints[_MOVEMENT] = self._signals.movement(*ahead[0][:2]) if ahead else -1
        floats[_STOP_AT] = ahead[0][2] if ahead else np.inf
        ints[_WRONG_LANE] = self._lanes.has_neighbours[lane] and any(
            best[0] == self._lanes.names[lane] and best[3] != 0
            for best in vehicle.getBestLanes(name)
        )

    def _ran_red(self, name: str, tls: str, link: int) -> bool:
        # Read after a step, the state is the one that governed that step.
        if self._sumo.trafficlight.getRedYellowGreenState(tls)[link] not in "ru":
            return False
        # The vehicle may have been rerouted since the link was noted.
        route = self._sumo.vehicle.getRoute(name)
        return not self._signals.roads(tls, link).isdisjoint(pairwise(route))

    def _leaders(self, lane: Ints) -> tuple[Ints, Floats]:
        """Sorting finds leaders within a lane; SUMO is asked only for each lane's first vehicle."""
        along = self.lane_position_m
        leader, gap, firsts = _leaders_in_lane(
            (lane * 1e6 + along).argsort(), lane, along, self._floats[_LENGTH], self._onward_from_m
        )
        lanes = lane.tolist()
        for row in firsts.tolist():
            name, free_m = self._leader_of(self.names[row], LEADER_RANGE_M) or ("", 0.0)
            ahead = self._row_of.get(name, -1)
            if ahead < 0:
                continue
            # SUMO also offers vehicles that cross the junction ahead; nobody follows those.
            crosses = self._lanes.crosses(lanes[row], lanes[ahead])
            if not crosses:
                leader[row], gap[row] = ahead, free_m + self._floats[_MIN_GAP, row]
            # To a leader inside a junction, it never reports less than the minimum gap.
            if crosses or (free_m <= 0 and self._lanes.is_internal[lanes[ahead]]):
                on_way, gap_m = self._leader_through_junction(row, lane)
                if gap_m < gap[row]:
                    leader[row], gap[row] = on_way, gap_m
        return leader, gap

    def _leader_through_junction(self, row: int, lane: Ints) -> tuple[int, float]:
        """The last vehicle on the row's own way through the junction and out of it."""
        along = self.lane_position_m
        to_start_m = self.lane_length_m[lane[row]] - along[row]
        for onward in self._lanes.way_on(self.names[row], lane[row]):
            if len(there := (lane == onward).nonzero()[0]):
                last = int(there[along[there].argmin()])
                return last, to_start_m + along[last] - self._floats[_LENGTH, last]
            to_start_m += self.lane_length_m[onward]
        return -1, np.inf
