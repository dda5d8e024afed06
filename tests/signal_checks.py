"""Judges the states that a run showed on a generated scenario, with none of the engine's code."""

from itertools import combinations, groupby, pairwise, product, takewhile

import numpy as np


def spells(shown, link):
    """One link's lights, each with its length."""
    lights = [("g" if state[link] in "Gg" else state[link], length_s) for state, length_s in shown]
    return [(light, sum(s for _, s in run)) for light, run in groupby(lights, lambda p: p[0])]


def least_gaps(shown, pairs):
    """For each pair of links, the least time from the one's green to the other's."""
    gaps, ended_s, now_s = {}, {}, 0.0
    for (before, length_s), (state, _) in pairwise(shown):
        now_s += length_s
        ended_s |= {i: now_s for i, a in enumerate(before) if a in "Gg" and state[i] not in "Gg"}
        for a, b in pairs:
            if a in ended_s and state[b] in "Gg" and before[b] not in "Gg":
                gaps[a, b] = min(gaps.get((a, b), 1e9), now_s - ended_s[a])
    return gaps


def together(states):
    greens = ([i for i, letter in enumerate(state) if letter in "Gg"] for state, _ in states)
    return {pair for green in greens for pair in combinations(green, 2)}


def check_cycle(shown, own, slack_s):
    links = range(len(own[0][0]))
    assert together(shown) <= together(own)
    for link in links:
        ours, theirs = spells(shown, link)[1:-1], spells(own * 3, link)[1:-1]
        for light in "yu":
            least_s = min((s for each, s in theirs if each == light), default=0)
            assert all(s > least_s - slack_s for each, s in ours if each == light)
        allowed = set(pairwise(light for light, _ in theirs))
        assert {("g", "r"), ("r", "g")} & set(pairwise(light for light, _ in ours)) <= (
            allowed | {("r", "g")} if all(light != "u" for light, _ in theirs) else allowed
        )
    apart = set(combinations(links, 2)) - together(own)
    apart |= {(b, a) for a, b in apart}
    theirs = least_gaps(own * 3, apart)
    for (a, b), gap_s in least_gaps(shown, apart).items():
        least_s = min(s for (first, _), s in theirs.items() if first == a)
        # Another stage may lie between a link and all its foes, and may be cut or left out.
        assert gap_s > min(least_s, 3) - slack_s, (a, b)


def concurrent_states(logic):
    """A NEMA program's states for each pair of phases that are on one side of its barrier."""
    lists = {each.get("key"): each.get("value").split(",") for each in logic.iter("param")}
    phases = {each.get("name"): each.get("state") for each in logic.iter("phase")}
    sides = []
    for number in range(2):
        ring = [name for name in lists[f"ring{number + 1}"] if name in phases]
        ends = [ring.index(lists[key][number]) + 1 for key in ("barrier2Phases", "barrierPhases")]
        cut = min(ends)
        sides.append([ring[:cut], ring[cut:]])
    return [
        (["g" if {a, b} & {*"Gg"} else "r" for a, b in zip(phases[p], phases[q], strict=True)], 0)
        for side in zip(*sides, strict=True)
        for p, q in product(*side)
    ]


def check_rings(shown, logic, slack_s):
    allowed = together(concurrent_states(logic))
    assert together(shown) <= allowed
    phases, links = logic.findall("phase"), range(len(logic.find("phase").get("state")))
    yellow_s = min(float(each.get("yellow")) for each in phases)
    clearance_s = min(float(each.get("yellow")) + float(each.get("red")) for each in phases)
    for link in links:
        # SUMO's own rings can show a link that two phases share a second yellow, after its red.
        for (before, _), (each, s) in pairwise(spells(shown, link)[:-1]):
            assert each != "y" or before == "r" or s > yellow_s - slack_s
    apart = set(combinations(links, 2)) - allowed
    gaps_s = least_gaps(shown, apart | {(b, a) for a, b in apart})
    assert min(gaps_s.values(), default=np.inf) > clearance_s - slack_s


def shown_at(outcome, junction):
    signals = outcome.recording.signals
    return signals[signals.junction == junction]


def check_signals(outcome, drawn):
    """No new conflict, and no shorter yellow or clearance."""
    junctions, slack_s = outcome.recording.junctions, drawn.step_s - 1e-6
    for index, name in zip(junctions.junction, junctions.name, strict=True):
        rows = shown_at(outcome, index)
        shown = list(zip(rows.state, -rows.time_s.diff(-1), strict=True))[:-1]
        shown = list(takewhile(lambda each: "O" not in each[0].upper(), shown))[:-1]
        if name in drawn.rings:
            check_rings(shown, drawn.rings[name], slack_s)
        else:
            check_cycle(shown, drawn.programs[name], slack_s)


def links_without_green(drawn, name):
    """netconvert gives some crossings of a NEMA signal none, and no method can serve those."""
    logic = drawn.rings.get(name)
    own = drawn.programs[name] if logic is None else concurrent_states(logic)
    letters = zip(*(state for state, _ in own), strict=True)
    return {link for link, shown in enumerate(letters) if not {"G", "g"} & set(shown)}


def longest_red_s(outcome, drawn):
    """The longest that a vehicle stood first at a line, without a green that its program has."""
    points, longest_s = outcome.recording.trajectories, 0.0
    points = points[(points.speed_m_s < 0.1) & (points.stop_distance_m < 6)]
    for junction in outcome.recording.junctions.itertuples():
        rows = shown_at(outcome, junction.junction)
        unserved = links_without_green(drawn, junction.name)
        here = points[points.junction == junction.junction]
        for (_, movement), stood in here.groupby(["id", "movement"]):
            link = movement - junction.first_movement
            if link in unserved:
                continue
            states = rows.state.iloc[np.searchsorted(rows.time_s, stood.time_s, "right") - 1]
            for is_red, run in groupby(state[link] == "r" for state in states):
                longest_s = max(longest_s, is_red * len(list(run)) * drawn.step_s)
    return longest_s
