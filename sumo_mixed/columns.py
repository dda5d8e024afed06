"""Every column that the engine measures, declared once.

The stored tables, the summary, the report's headings and the manual's tables all come from here.
A column of runs.csv that is a mean, a rate or a count over the trips needs only its line here.
"""

from dataclasses import replace
from typing import Any

from sumo_mixed.column_types import Column, OverTrips, Table


def _count(name: str, meaning: str, words: str = "") -> Column:
    return Column(name, meaning, int, OverTrips("count", name), words=words)


def _mean(name: str, meaning: str, of: str = "", group: str = "all") -> Column:
    return Column(name, meaning, over_trips=OverTrips("mean", group, of or name))


def _per_km(name: str, meaning: str, of: str, group: str = "fuelled", needs: str = "") -> Column:
    return Column(name, meaning, over_trips=OverTrips("per km", group, of), needs=needs)


def _incident(name: str, meaning: str) -> Column:
    return Column(name, meaning, int, over_seeds="total", detail="none")


def _full(name: str, meaning: str, words: str = "") -> Column:
    return Column(name, meaning, words=words, detail="full")


def _asked_for(needs: str, name: str, meaning: str) -> Column:
    return Column(name, meaning, detail="none", needs=needs)


def _of(road: str, *columns: Column) -> list[Column]:
    return [replace(each, needs=road) for each in columns]


# fmt: off
RUNS = Table(
    "runs.csv",
    _count("vehicles", "the vehicles that were due to enter"),
    _count("unfinished", "those that had not arrived by the end"),
    _mean("travel_time_s", "mean, from when a vehicle was due"),
    _mean("delay_s", "mean [time lost](measuring.md#delay), with the wait to enter"),
    _mean("waiting_time_s", "mean time below 0.1 m/s outside planned stops, and waiting to enter"),
    Column("mean_speed_m_s", "total distance over total travel time", better="higher"),
    _per_km("fuel_g_per_km", "HBEFA's total, over the distance of those that burn fuel", "fuel_g"),
    _per_km("co2_g_per_km", "HBEFA's CO₂, over the same distance", "co2_g"),
    _incident("collisions", "by SUMO's count; see [fair numbers](engine.md#fair-numbers)"),
    _incident("red_light_runs", "vehicles that passed a stop line on red"),
    _incident("signal_violations", "states that broke [a program's rules](signals.md#the-monitor)"),
    _incident("teleports", "vehicles that SUMO moved out of a jam or a crash"),
    _incident("solver_failures", "updates that fell back on car following"),
    _count("cavs", "the CAVs among `vehicles`"),
    _count("dropped", "those that waited to enter beyond `max-depart-delay`", "Dropped vehicles"),
    _count("removed", "those that the scenario itself took off the road", "Removed vehicles"),
    _count("added", "vehicles that a calibrator made. They are in the means but in no other count, "
           "as their number depends on the method", "Added vehicles"),
    _count("no_route_vehicles", "those that a closed road left with no route", "No route"),
    Column("charged_fuel_g_per_km", "fuel, with the wait to enter charged at the road's mean rate"),
    _per_km("electricity_wh_per_km", "over electric vehicles' distance", "electricity_wh",
            "electric"),
    _mean("stops_per_vehicle", "mean number of halts", "stops"),
    _mean("bus_delay_s", "the mean delay of buses and coaches", "delay_s", "bus"),
    _mean("bicycle_delay_s", "the mean delay of bicycles", "delay_s", "bicycle"),
    _mean("cav_delay_s", "the mean delay of CAVs", "delay_s", "cav"),
    _mean("cav_waiting_time_s", "their mean waiting time", "waiting_time_s", "cav"),
    _per_km("cav_fuel_g_per_km", "their fuel", "fuel_g", "fuelled cav"),
    _mean("human_delay_s", "the mean delay of those that could have been CAVs", "delay_s", "human"),
    _mean("human_waiting_time_s", "their mean waiting time", "waiting_time_s", "human"),
    _per_km("human_fuel_g_per_km", "their fuel", "fuel_g", "fuelled human"),
    Column("people", "the number of [people](measuring.md#people)"),
    Column("person_delay_s", "their mean delay", words="Delay per person"),
    Column("pedestrian_delay_s", "mean time lost on foot, over the people who walk"),
    Column("pedestrian_longest_wait_s", "the most time that one person stood at one kerb",
           words="Longest pedestrian wait"),
    Column("throughput_veh_h", "the rate at which trips ended", better="higher"),
    _full("zone_fuel_g_per_km", "fuel within the signals' zones only"),
    _full("longest_wait_s", "the most time that one vehicle stood in one zone, before its line"),
    _full("critical_volume_to_capacity", "the highest V/C of any approach, which is "
          "not the Highway Capacity Manual's critical ratio", "Highest approach V/C"),
    _full("ttc_conflicts", "episodes of a time to collision below `simulation.ttc_threshold_s`"),
    _full("hard_brakings", "episodes of braking beyond `simulation.hard_braking_m_s2`"),
    _full("impossible_brakings", "episodes of braking at over 1 g, which SUMO allows itself"),
    _full("safety_checked_commands", "the method's commands, one for each vehicle and step"),
    _full("safety_overruled_commands", "those [overruled for safety](engine.md#authority)"),
    _full("safety_interventions", "those not met within 0.1 m/s², for any reason. Under `advise` "
          "that includes car following, so it is no measure of safety", "Commands not met"),
    Column("updates", "the controller's updates", detail="none"),
    Column("decision_ms_mean", "its mean computing time for one", detail="none"),
    Column("decision_ms_max", "its longest", detail="none"),
    Column("wall_s", "the computing time of the whole run", detail="none"),
    Column("human_headway_s", "the [humans'](drivers.md#humans) mean time gap, given or found",
           words="Humans' time gap", needs="humans"),
    _asked_for("lane_change", "lane_commands", "commands to change lanes or stay, one for each "
               "vehicle and step"),
    _asked_for("lane_change", "refused_lane_commands", "those that were not carried out"),
    _asked_for("lane_change", "commanded_lane_changes", "the lane changes that they brought about"),
    _asked_for("sensing", "queue_veh", "the mean number that stand in a lane before its stop line"),
    _asked_for("sensing", "queue_error_veh", "the [estimator's](field.md#the-estimator) error"),
    _asked_for("sensing", "queue_bias_veh", "its mean excess"),
    _asked_for("comfort", "accel_rms_m_s2", "root mean square, over all time on the road"),
    _asked_for("comfort", "jerk_rms_m_s3", "the same for its change from one step to the next"),
    _asked_for("conflicts", "ssm_ttc_conflicts", "encounters with a short time to collision"),
    _asked_for("conflicts", "ssm_drac_conflicts", "those that took hard braking to avoid a crash"),
    _asked_for("conflicts", "ssm_pet_conflicts", "crossings with a short post-encroachment time"),
    _per_km("nox_g_per_km", "nitrogen oxides, as for fuel", "nox_g", needs="pollutants"),
    _per_km("pmx_g_per_km", "particulate matter, as for fuel", "pmx_g", needs="pollutants"),
)

TRIPS = Table(
    "trips.csv.gz",
    Column("vehicle", "SUMO's name", str),
    Column("id", "its number in the other tables; -1 if it never entered", int),
    Column("is_cav", "whether it is a CAV", bool),
    Column("type", "its SUMO type", str),
    Column("due_s", "when it was to enter"),
    Column("depart_s", "when it did"),
    Column("arrival_s", "when it arrived"),
    Column("finished", "whether it did", bool),
    Column("travel_time_s", "from when it was due"),
    Column("depart_delay_s", "its wait to enter"),
    Column("delay_s", "its [time lost](measuring.md#delay), with that wait"),
    Column("waiting_time_s", "its time halted, with that wait"),
    Column("stops", "its number of halts", int),
    Column("distance_m", "the distance that it drove"),
    Column("fuel_g", "the fuel that it burnt"),
    Column("co2_g", "its CO₂"),
    Column("electricity_wh", "the electricity that it used"),
    Column("stop_time_s", "its time at planned stops"),
    Column("vehicle_class", "SUMO's class", str),
    Column("can_be_cav", "whether it is a CAV at some penetration", bool),
    Column("fate", "[what became of it](measuring.md#who-counts)", str),
    Column("added", "whether a calibrator made it", bool),
    Column("counted", "false if it was due within the warm-up", bool),
    Column("length_m", "its length"),
    Column("occupants", "the [people](measuring.md#people) in it whom SUMO does not simulate"),
    Column("nox_g", "its nitrogen oxides", needs="pollutants"),
    Column("pmx_g", "its particulate matter", needs="pollutants"),
)

PEOPLE = Table(
    "people.csv.gz",
    Column("person", "SUMO's name", str),
    Column("depart_s", "when they set out"),
    Column("finished", "whether they arrived", bool),
    Column("counted", "false if they set out within the warm-up", bool),
    Column("walks", "whether any of their trip is on foot", bool),
    Column("walk_delay_s", "time lost on foot"),
    Column("ride_delay_s", "their vehicles' delay while they rode"),
    Column("delay_s", "the sum of both"),
    Column("longest_wait_s", "the most time that they stood at one kerb"),
)

SIGNALS = Table(
    "signals.csv.gz",
    Column("time_s", "when a signal changed"),
    Column("junction", "its number", int),
    Column("state", "SUMO's letters", str),
    Column("stage", "the stage that has green, counted from 0; -1 between greens", int),
)

APPROACHES = Table(
    "approaches.csv",
    Column("junction", "the signal's number", int),
    Column("name", "its name", str),
    Column("approach", "the edge", str),
    Column("street", "its street name, if the network has one", str),
    Column("lanes", "its lanes at the line", int),
    Column("vehicles", "those who passed the line, and those who would have by the run's end had "
           "nothing held them up", int),
    Column("flow_veh_h", "vehicles that passed the line"),
    Column("demand_veh_h", "vehicles that would have reached it had nothing held them up, with "
           "those that wait to enter or were dropped"),
    Column("saturation_flow_veh_h", "the rate at which queues leave, summed over the lanes"),
    Column("saturation_source", "`measured`, `network` or `assumed`", str),
    Column("saturation_headways", "the number of headways measured here", int),
    Column("green_share", "the lanes' mean share of time with green, without yellow. A shared "
           "lane's turns weigh by their vehicles"),
    Column("capacity_veh_h", "the demand, with these turning shares, at which V/C would be 1"),
    Column("volume_to_capacity", "demand over capacity", words="V/C"),
    Column("queue_95_m", "how far back the queue reached on the road: the 95th percentile of each "
           "cycle's furthest", words="95th-percentile queue"),
    Column("queue_95_veh", "the same for the number in the queue, over all lanes, with those "
           "waiting to enter"),
    Column("delay_s", "the part of `time_loss_s` that the signal caused: "
           "[control delay](measuring.md#control-delay)"),
    Column("level_of_service", "A to F by control delay, with the Highway Capacity Manual's limits "
           "of 10, 20, 35, 55 and 80 s", str),
    Column("time_loss_s", "the mean time that `vehicles` lost in the signal's zone, in the "
           "queue beyond that, and waiting to enter if this is their first approach"),
    Column("queue_reaches_edge", "whether the queue reached the network's edge, and kept a vehicle "
           "out for over 5 s. The real queue is then longer, and the run warns of it", bool),
    Column("passed", "those of `vehicles` who did pass. With no warm-up, it is the motor vehicles "
           "that `left` the edge in SUMO's `edgeData`, less any that only parked or were removed "
           "there", int),
)

JUNCTIONS = Table(
    "junctions.csv",
    Column("junction", "the signal's number", int),
    Column("name", "its name", str),
    Column("first_movement", "the trajectories' `movement` of its first letter", int),
    Column("vehicles", "those of every class that came to it, each counted once", int),
    Column("delay_s", "their mean time lost in its zone, in its queues beyond that, and waiting to "
           "enter where it is their first signal. The report ranks methods at each signal by it"),
    Column("fuel_g_per_km", "fuel in its zone"),
    Column("longest_wait_s", "the most time that one vehicle stood in its zone, before the line"),
    Column("flow_veh_h", "the sum over its [approaches](measuring.md#capacity)"),
    Column("demand_veh_h", "the sum over its approaches"),
    Column("saturation_flow_veh_h", "the sum over its approaches"),
    Column("capacity_veh_h", "the demand at which its fullest approach would be at capacity"),
    Column("volume_to_capacity", "the highest of its approaches", words="V/C"),
    Column("queue_95_m", "the longest of its approaches", words="95th-percentile queue"),
    Column("queue_95_veh", "the longest of its approaches"),
    Column("approach_delay_s", "its approaches' control delay, for each vehicle"),
    Column("level_of_service", "that of this delay", str),
    Column("queue_reaches_edge", "whether any approach's did", bool),
    Column("critical_ratio", "the Highway Capacity Manual's [critical V/C]"
           "(measuring.md#lane-groups) of the whole signal", words="Critical V/C"),
)

MOVEMENTS = Table(
    "movements.csv",
    *(APPROACHES.by_name[name] for name in ("junction", "name", "approach", "street")),
    Column("direction", "of travel, such as NB", str),
    Column("lane_group", "that with the turns of these [lanes](measuring.md#lane-groups), such as "
           "NBL or NBTR", str),
    *(APPROACHES.by_name[name] for name in (
        "lanes", "vehicles", "flow_veh_h", "demand_veh_h", "saturation_flow_veh_h", "green_share",
        "capacity_veh_h", "volume_to_capacity")),
    Column("is_critical", "whether it is on the signal's critical path", bool),
    Column("delay_s", "[control delay](measuring.md#control-delay)"),
    Column("level_of_service", "as for an approach, but F at any V/C above 1", str),
    *(APPROACHES.by_name[name] for name in ("queue_95_m", "queue_reaches_edge")),
    Column("storage_m", "the length of a turn's bay, or else the distance to the signal before"),
    Column("arrivals_on_green", "the share that reached the line or its queue during the green"),
)

LINKS = Table(
    "links.csv.gz",
    Column("edge", "an edge that was driven on", str),
    Column("vehicles", "the distance driven on it, over its length"),
    Column("time_lost_s", "their time lost. That in junctions or before entering is on no edge"),
    Column("delay_s", "that for each vehicle, or all of it if under one passed"),
)

WALKERS = Table(
    "walkers.npz",
    Column("time_s", "about once a second"),
    Column("id", "a person on foot, numbered within this table", int),
    Column("x_m", "their place along x"),
    Column("y_m", "their place along y"),
)

LIMITS = (
    "none", "command", "guard", "leader", "signal", "limit", "stop", "other",
    "must-change", "no-lane", "route", "just-changed", "no-gap",
)
TRAJECTORIES = Table(
    "trajectories.npz",
    Column("time_s", "the end of a step"),
    Column("id", "the vehicle", int),
    Column("position_m", "of its front, along its route"),
    Column("speed_m_s", "its speed"),
    Column("accel_m_s2", "over that step"),
    Column("gap_m", "to its leader, bumper to bumper"),
    Column("lane", "its lane's number; -1 off the road", int),
    Column("junction", "its next signal", int),
    Column("movement", "its link through that signal", int),
    Column("stop_distance_m", "to that stop line"),
    Column("fuel_mg_s", "its rate of burning fuel"),
    Column("requested_accel_m_s2", "what was asked of it for the coming step"),
    Column("mode", "for the coming step: 0 left to SUMO, 1 ACC, 2 CACC, 3 planned", int),
    Column("is_cav", "whether it is a CAV", bool),
    Column("lane_position_m", "of its front, along its lane"),
    Column("time_lost_s", "on the road so far"),
    Column("leader", "the `id` of the vehicle ahead; -1 for none", int),
    Column("limited_by", "[what set its speed](#why-did-it-brake) over that step, or kept it from "
           "a commanded lane", int, categories=LIMITS),
)

OF_ROADS = Table(
    RUNS.file,
    *_of("approach",
        Column("attd_s", "the average travel time delay within the control zone, against a trip at "
               "the speed limit"),
        Column("upstream_delay_s", "the delay before the control zone, with any wait to enter"),
        Column("approach_delay_s", "the delay within and before the control zone"),
        Column("fuel_l_per_100km", "fuel over the whole trip by Akçelik's model, which the paper "
               "uses, with idling while waiting to enter", words="Akçelik fuel"),
        Column("idling_s", "the time below 0.1 m/s"),
        Column("crawling_s", "the time below 1 m/s"),
        Column("accel_cycles", "falls in speed that a rise follows, both of 1 m/s or more")),
    *_of("arterial",
        Column("corridor_time_s", "the time from when a vehicle is due until its last stop line"),
        Column("arrb_fuel_ml", "fuel in that time by the ARRB model, for a 1,200 kg car"),
        Column("vt_micro_fuel_ml", "fuel in that time by the VT-Micro model",
               words="VT-Micro fuel"),
        Column("electric_energy_kj", "the road load in that time of a 1,500 kg electric car with "
               "60% regeneration, which is not the paper's model")),
    *_of("convoy",
        Column("speed_sd_growth", "the standard deviation of the last car's speed, over the "
               "leader's", words="Growth of the speed's deviation"),
        Column("dip_growth", "the last car's dip over the leader's. A car's dip is the leader's "
               "highest speed less that car's lowest", words="Growth of the dip"),
        Column("max_cav_gap_m", "the longest gap ahead of any CAV", words="Longest CAV gap"),
        Column("min_gap_m", "the shortest gap ahead of any vehicle"),
        Column("max_gap_m", "the longest gap ahead of any vehicle", words="Longest gap"),
        Column("followers_fuel_ml", "the followers' fuel by the ARRB model, for a 1,200 kg car",
               words="Followers' fuel"),
        Column("followers_fuel_l_per_100km", "their fuel by that model, over their distance",
               words="Followers' fuel")),
    *_of("corridor",
        Column("trip_time_s", "the whole trip, with any wait to enter. On this road, travel time "
               "covers only the control zone"),
        Column("leaving_speed_m_s", "the speed at the end of the control zone"),
        Column("tractive_energy_mj", "the fuel energy used in the zone, by a stand-in for the "
               "paper's powertrain model"),
        Column("kinetic_gap_mj", "the fuel energy needed to regain the desired speed after it"),
        Column("energy_mj", "the fuel energy used in the zone, plus that needed to regain speed"),
        Column("corridor_fuel_g", "HBEFA fuel in the zone, with nothing added for a low leaving "
               "speed")),
    *_of("freeway",
        Column("flow_veh_h", "the mean flow of a lane after the segment"),
        Column("capacity_veh_h", "the flow of a lane while a queue feeds the road"),
        Column("ramp_flow_veh_h", "the flow of the vehicles that came by the ramp"),
        Column("saturation_flow_veh_h", "the flow in green, after each queue's fourth vehicle"),
        Column("start_up_loss_s", "how much longer a queue's first four vehicles take than at that "
               "flow", words="Start-up loss"),
        Column("mainline_delay_s", "the mean delay of the vehicles that came by the main line"),
        Column("ramp_delay_s", "the mean delay of those that came by the ramp"),
        Column("broke_down", "1 if a through lane's speed in the 200 m before the segment was "
               "below half the limit for five minutes running, and otherwise 0"),
        Column("breakdown_s", "when the first breakdown began"),
        Column("pre_breakdown_flow_veh_h", "a lane's flow over five minutes that end one minute "
               "before the breakdown", words="Flow before breakdown"),
        Column("discharge_flow_veh_h", "a lane's flow over up to ten minutes of the jam, without "
               "its first and last"),
        Column("capacity_drop_pct", "how far the discharge flow lies below the flow before")),
    *_of("ring",
        Column("fuel_ml", "all vehicles' fuel by the ARRB model, which the paper uses",
               words="ARRB fuel"),
        Column("max_av_gap_m", "the longest gap ahead of any automated vehicle (AV)",
               words="Longest AV gap"),
        Column("min_gap_m", "the shortest gap ahead of any vehicle"),
        Column("settling_time_s", "the time from the start until every speed stays within 3% of "
               "the final mean speed. It is empty if that never happens"),
        Column("settled", "1 if the ring settled, and otherwise 0"),
        Column("strict_settling_time_s", "the time until no speed is more than 0.01 m/s above the "
               "mean"),
        Column("final_speed_m_s", "the mean of all speeds in the last 10 s"),
        Column("final_speed_spread_m_s", "the standard deviation of all speeds in the last 10 s"),
        Column("control_energy_m2_s3", "the integral of squared acceleration, for each AV")),
)
"""What the built-in roads add to runs.csv. `needs` names the road."""
# fmt: on

TABLES = (
    RUNS, TRIPS, PEOPLE, SIGNALS, APPROACHES, JUNCTIONS, MOVEMENTS, LINKS, WALKERS, TRAJECTORIES,
)  # fmt: skip
RECORD_FILE, GEOMETRY_FILE, LOG_FILE = "run.json", "geometry.json.gz", "log.txt"
"""With the tables, the files of a run's folder."""
SAFETY_COUNTS = tuple(each.name for each in RUNS if each.over_seeds == "total")
BOOKKEEPING = ("status", "run", "error")
"""The columns of runs.csv that neither say which run it is, nor measure it."""
_DECLARED = {each.name: each for table in (OF_ROADS, *reversed(TABLES)) for each in table}
_DECLARED["network.volume_to_capacity"] = APPROACHES.by_name["volume_to_capacity"]
_DECLARED["fleet.kind"] = Column("fleet.kind", words="Fleet")
_DECLARED["humans.model"] = Column("humans.model", words="Humans")
TEXT_COLUMNS = {"method", "case", "scenario", "run", "error"} | {
    each.name for each in _DECLARED.values() if each.kind is str
}
"""Always read as text, so a name such as 007 stands in a file as it is. Empty means missing."""


def column(name: str) -> Column:
    """A setting, or a column of a controller's, a network's or a measure's, goes by its name."""
    return _DECLARED.get(name) or Column(name)


def label(name: str) -> str:
    """`fuel_g_per_km` as "Fuel (g/km)"."""
    return column(name).label


def with_categories(trajectories: Any) -> Any:
    """The DataFrame, with words in the columns that are stored as their numbers."""
    import pandas as pd

    for each in TRAJECTORIES:
        if each.categories and each.name in trajectories:
            codes = trajectories[each.name]
            trajectories[each.name] = pd.Categorical.from_codes(codes, each.categories)
    return trajectories
