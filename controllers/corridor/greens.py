"""From a list of stages to each group's greens, under the signal rules.

This is the compiled twin of `cosim.plan_stages`: the search judges its candidates by it, and the chosen one is sent
through the original. Times are seconds from now, and groups count from 0 within the signal.
"""

import numpy as np

from cosim import Floats, Ints, Light, Observation, Records, inlined_kernel, inner_kernel, kernel

from .stages import arrows_of, lowest, staying

MOST_STAGES = 14  # in a plan
START, END, ARROW, LATEST = range(4)  # a green's columns; LATEST is the end that its rivals would allow

PLAN = np.dtype(
    [
        ("count", np.int64),
        ("stages", np.int64, MOST_STAGES),
        ("ends", np.float64, MOST_STAGES),  # s; the last stage goes on for ever
    ],
    align=True,
)

# A group's last green that is over, under way or committed.
BOUND = np.dtype(
    [
        ("start", np.float64),
        ("end", np.float64),  # the earliest
        ("arrow", np.float64),  # inf if it has none
        ("open", np.bool_),  # it can go on
        ("wanted", np.bool_),  # it may be given a new green: it is no crossing, or someone waits there
    ],
    align=True,
)


def bounds_of(observation: Observation, rules: Records, rows: Ints, signal_bounds: Ints) -> Records:
    """What binds each group now. `rows` are the groups' numbers in the network."""
    signals = observation.signals
    bounds = np.zeros(len(rules), dtype=BOUND)
    running = np.where(signals.light == Light.GREEN, signals.since, np.inf)
    certain_until = np.where(signals.controlled[:, None], signals.certain_until, -np.inf)
    columns = (running, signals.last_green_end, signals.green_start, certain_until, signals.arrow_start)
    _bind(bounds, rules, rows, observation.time, *columns)
    bounds["wanted"] = rules["switched"] & (~rules["walked"] | (signals.pedestrians[rows] > 0))
    _close(bounds, rules, signal_bounds)
    return bounds


@kernel
def _bind(
    bounds: Records,
    rules: Records,
    rows: Ints,
    now: float,
    running: Floats,
    last_end: Floats,
    green_start: Floats,
    certain_until: Floats,
    arrow_start: Floats,
) -> None:
    for own, row in enumerate(rows):
        bound = bounds[own]
        start = running[row] - now
        end = 0.0
        for window in range(green_start.shape[1]):
            if certain_until[row, window] > green_start[row, window]:
                start = green_start[row, window] - now
                end = max(certain_until[row, window] - now, 0.0)
        bound["open"] = start < np.inf
        bound["arrow"] = np.inf
        if not bound["open"]:
            bound["start"] = -np.inf
            bound["end"] = max(last_end[row] - now, -1e6)
            continue
        end = max(end, start + rules[own]["min_green"])
        if start - 1e-6 <= arrow_start[row] - now < np.inf:
            bound["arrow"] = arrow_start[row] - now
            end = max(end, bound["arrow"] + rules[own]["min_arrow"])
        bound["start"] = start
        bound["end"] = end if rules[own]["switched"] else np.inf


@kernel
def _close(bounds: Records, rules: Records, signal_bounds: Ints) -> None:
    """A green cannot go on if a rival's is committed after it."""
    for signal in range(len(signal_bounds) - 1):
        first = signal_bounds[signal]
        for own in range(first, signal_bounds[signal + 1]):
            excluded = rules[own]["rivals"]
            if bounds[own]["arrow"] < np.inf:
                excluded |= rules[own]["arrow_rivals"]
            while excluded:
                if bounds[first + lowest(excluded)]["start"] > bounds[own]["start"]:
                    bounds[own]["open"] = False
                excluded &= excluded - 1


@inner_kernel
def decode(plan: np.void, rules: Records, apart: Floats, bounds: Records, greens: Floats, last: Ints) -> int:
    """Fill in `greens[group, number, column]`, and `last`, the number of each group's last green. Green 0 is the one in
    `bounds`. Returns how many of the stages start a green."""
    green = wanted = turns = yielding = walks = 0
    for group in range(len(rules)):
        rule = rules[group]
        bound = bounds[group]
        goes_on = bound["open"] and rule["switched"]
        last[group] = 0
        greens[group, 0, START] = bound["start"]
        greens[group, 0, END] = bound["end"]
        greens[group, 0, ARROW] = bound["arrow"]
        greens[group, 0, LATEST] = np.inf if goes_on and not rule["walked"] else bound["end"]
        green |= goes_on << group
        wanted |= (bound["wanted"] or goes_on) << group
        turns |= (rule["arrow_rivals"] | rule["traps"] != 0) << group
        yielding |= (rule["yields"] != 0) << group
        walks |= rule["walked"] << group
    clock = 0.0
    changes = 0
    for place in range(plan["count"]):
        stage = plan["stages"][place] & (wanted | green)
        green = staying(rules, green, stage, turns)
        changes += stage & ~green != 0
        for starting in (stage & ~yielding, stage & yielding):  # a turn does not start ahead of its oncoming traffic
            starting &= ~green
            while starting:
                group = lowest(starting)
                starting &= starting - 1
                _start(group, clock, green, rules, apart, greens, last)
                green |= 1 << group
        wanted &= ~(green & walks)
        end = plan["ends"][place] if place < plan["count"] - 1 else np.inf
        if end > 0:
            _give_arrows(arrows_of(rules, green, turns), rules, apart, greens, last)
        clock = max(clock, end)
        held = green & ~walks
        while held:
            group = lowest(held)
            held &= held - 1
            greens[group, last[group], END] = max(greens[group, last[group], END], clock)
    for group in range(len(rules)):
        for number in range(last[group] + 1):
            greens[group, number, END] = max(greens[group, number, END], greens[group, number, LATEST])
    return changes


@inlined_kernel
def _start(group: int, clock: float, green: int, rules: Records, apart: Floats, greens: Floats, last: Ints) -> None:
    rule = rules[group]
    ended = rule["cleared"] & ~green
    goes_on = greens[group, last[group], LATEST] == np.inf  # no rival has started since, so that green never ended
    if goes_on and greens[group, last[group], ARROW] < np.inf and rule["arrow_rivals"] & green:
        goes_on = False
    if goes_on:
        return
    start = max(clock, rule["red_amber"])
    others = ended
    while others:
        other = lowest(others)
        others &= others - 1
        start = max(start, greens[other, last[other], END] + apart[other, group])
    others = rule["yields"] & green
    while others:
        other = lowest(others)
        others &= others - 1
        start = max(start, greens[other, last[other], START])
    others = ended
    while others:
        other = lowest(others)
        others &= others - 1
        latest = start - apart[other, group]
        greens[other, last[other], LATEST] = min(greens[other, last[other], LATEST], latest)
    last[group] += 1
    greens[group, last[group], START] = start
    greens[group, last[group], END] = start + rule["min_green"]
    greens[group, last[group], ARROW] = np.inf
    greens[group, last[group], LATEST] = start + rule["min_green"] if rule["walked"] else np.inf


@inlined_kernel
def _give_arrows(arrows: int, rules: Records, apart: Floats, greens: Floats, last: Ints) -> None:
    while arrows:
        turn = lowest(arrows)
        arrows &= arrows - 1
        own = last[turn]
        if greens[turn, own, ARROW] < np.inf:
            continue
        arrow = max(greens[turn, own, START], 0.0)
        others = rules[turn]["arrow_rivals"]
        while others:
            other = lowest(others)
            others &= others - 1
            arrow = max(arrow, greens[other, last[other], END] + apart[other, turn])
        others = rules[turn]["arrow_rivals"]
        while others:
            other = lowest(others)
            others &= others - 1
            greens[other, last[other], LATEST] = min(greens[other, last[other], LATEST], arrow - apart[other, turn])
        greens[turn, own, ARROW] = arrow
        greens[turn, own, END] = max(greens[turn, own, END], arrow + rules[turn]["min_arrow"])
