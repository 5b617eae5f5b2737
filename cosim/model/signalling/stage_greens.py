"""From stages to each group's greens, compiled, for a search that tries thousands of plans a second.

It gives what `plan_stages` gives with fixed clearances, and a test holds the two together. A set of groups is held in
the bits of a number. Times are seconds from now, and groups count from 0 within the signal.
"""

import numpy as np

from ..arrays import Floats, Ints, Records
from ..kernels import inlined_kernel, inner_kernel, kernel
from .group_sets import first_member
from .resting import earliest_arrow, let_greens_rest, set_arrow
from .rule_arrays import ROUNDING, GreenTable, PackedRules


@kernel
def fill_greens(table: GreenTable, rules: PackedRules, binding: Records, stages: Ints, ends: Floats) -> None:
    stage_greens(table, rules, binding, stages, ends)


@inner_kernel
def stage_greens(table: GreenTable, rules: PackedRules, binding: Records, stages: Ints, ends: Floats) -> int:
    """Fill in the table, and return how many of the stages start a green."""
    greens, last = table
    green = switched = turns = yielding = walks = 0
    for group in range(len(last)):
        rule = rules.groups[group]
        last[group] = 0
        _take_binding(greens[group, 0], binding[group])
        switched |= rule["switched"] << group
        green |= (binding[group]["open"] and rule["switched"]) << group
        turns |= (rule["arrow_rivals"] | rule["traps"] != 0) << group
        yielding |= (rule["yields"] != 0) << group
        walks |= rule["walked"] << group
    _limit_bound_greens(table, rules, switched, green)
    clock = 0.0
    changes = 0
    for place in range(len(stages)):
        stage = stages[place] & switched
        leaving = green & ~_staying(table, rules.groups, green, stage, turns)
        green &= ~leaving
        _end_together(table, rules.groups, leaving & stage, leaving)
        if stage & ~green:
            changes += 1
            late = _with_those_who_yield(rules.groups, leaving & stage) & ~walks
            early = ~late & ~walks
            for kind in (walks, early & ~yielding, early & yielding, late & ~yielding, late & yielding):
                starting = stage & kind & ~green
                while starting:
                    group = first_member(starting)
                    starting &= starting - 1
                    _start(table, rules, binding, group, clock, green)
                    green |= 1 << group
        end = np.ceil(ends[place] / rules.step - 1e-4) * rules.step
        _give_arrows(table, rules, green, turns, end <= 0)
        clock = max(clock, end)
        held = green
        while held:
            group = first_member(held)
            held &= held - 1
            own = greens[group, last[group]]
            own["asked"] = clock
            if not rules.groups[group]["walked"]:
                own["end"] = max(own["end"], clock)
        _close_traps(table, rules.groups, turns)
    let_greens_rest(table, rules, switched)
    return changes


@inlined_kernel
def _take_binding(green: np.void, binding: np.void) -> None:
    bound = binding["start"] < np.inf
    green["start"] = binding["start"] if bound else -np.inf
    green["end"] = green["asked"] = binding["end"] if bound else binding["last_end"]
    green["arrow"] = binding["arrow"]
    green["latest"] = np.inf if bound else green["end"]


@inlined_kernel
def _limit_bound_greens(table: GreenTable, rules: PackedRules, switched: int, going_on: int) -> None:
    """Those that must end for a committed green or arrow."""
    closing = switched & ~going_on
    while closing:
        group = first_member(closing)
        closing &= closing - 1
        own = table.greens[group, 0]
        if own["latest"] < np.inf:
            continue
        for number in range(len(table.last)):
            other = table.greens[number, 0]
            if _must_end_for(rules.groups[group], own, number) and other["start"] >= own["end"] - ROUNDING:
                own["latest"] = min(own["latest"], other["start"] - rules.intergreen[group, number])
            if rules.groups[number]["arrow_rivals"] >> group & 1 and other["arrow"] >= own["end"] - ROUNDING:
                own["latest"] = min(own["latest"], other["arrow"] - rules.to_arrow[group, number])


@inlined_kernel
def _must_end_for(rule: np.void, green: np.void, other: int) -> bool:
    excluded: int = rule["conflicts"]
    if green["arrow"] < np.inf:
        excluded |= rule["arrow_rivals"]
    return excluded >> other & 1 != 0


@inlined_kernel
def _arrows_of(groups: Records, green: int, turns: int) -> int:
    """`Signal.arrows`. `turns` are the groups that can have an arrow or be left in a yellow trap."""
    arrows = 0
    left = green & turns
    while left:
        turn = first_member(left)
        left &= left - 1
        if groups[turn]["arrow_rivals"] and not groups[turn]["arrow_rivals"] & green:
            arrows |= 1 << turn
    return arrows


@inlined_kernel
def _staying(table: GreenTable, groups: Records, green: int, stage: int, turns: int) -> int:
    """Those that `Stager.leaving` keeps."""
    kept = green & stage
    if not green & turns:
        return kept
    arrows = _arrows_of(groups, green, turns)
    yet_to_get_arrow = 0
    while arrows:
        turn = first_member(arrows)
        arrows &= arrows - 1
        own = table.greens[turn, table.last[turn]]
        if own["start"] < -ROUNDING and own["arrow"] == np.inf:
            yet_to_get_arrow |= 1 << turn
        if groups[turn]["arrow_rivals"] & stage:
            kept &= ~(1 << turn)
    oncoming = kept
    leaving = green & turns & ~stage
    while leaving:
        turn = first_member(leaving)
        leaving &= leaving - 1
        if groups[turn]["traps"] & oncoming and _fits(groups, turn, stage, turns):
            kept |= 1 << turn
    leaving = green & turns & ~kept
    while leaving:
        trapping = groups[first_member(leaving)]["traps"] & kept
        leaving &= leaving - 1
        leaving |= trapping & turns
        kept &= ~trapping
    return kept | (yet_to_get_arrow & stage)


@inner_kernel
def _fits(groups: Records, turn: int, stage: int, turns: int) -> bool:
    excluded = groups[turn]["conflicts"] & stage != 0
    arrows = _arrows_of(groups, stage, turns)
    while arrows:
        excluded |= groups[first_member(arrows)]["arrow_rivals"] >> turn & 1 != 0
        arrows &= arrows - 1
    return not excluded


@inlined_kernel
def _end_together(table: GreenTable, groups: Records, restarting: int, leaving: int) -> None:
    greens, last = table
    while restarting:
        group = first_member(restarting)
        restarting &= restarting - 1
        turns = groups[group]["trapped"] & leaving
        while turns:
            turn = first_member(turns)
            turns &= turns - 1
            greens[group, last[group]]["end"] = max(greens[group, last[group]]["end"], greens[turn, last[turn]]["end"])


@inlined_kernel
def _with_those_who_yield(groups: Records, stopped: int) -> int:
    """Those that `Stager._start` leaves to the last."""
    late = stopped
    for group in range(len(groups) if stopped else 0):
        late |= (groups[group]["yields"] & stopped != 0) << group
    return late


@inlined_kernel
def _start(table: GreenTable, rules: PackedRules, binding: Records, group: int, clock: float, green: int) -> None:
    greens, last = table
    rule = rules.groups[group]
    start = max(clock, rule["red_amber"])
    others = rule["cleared"] | rule["overlaps"]
    while others:
        other = first_member(others)
        others &= others - 1
        ended = last[other] - (green >> other & 1)  # the number of its last green that is not to go on
        if ended >= 0:
            theirs, intergreen = greens[other, ended], rules.intergreen[other, group]
            start = max(start, theirs["end"] + intergreen if intergreen else theirs["start"])
        elif rules.intergreen[other, group]:  # the green before its binding one may still be clearing
            start = max(start, binding[other]["last_end"] + rules.intergreen[other, group])
    start = max(start, _return_after_turns(table, rules, group, green))
    others = rule["yields"] & green
    while others:
        other = first_member(others)
        others &= others - 1
        start = max(start, greens[other, last[other]]["start"])
    turns = rule["trapped"] | 1 << group  # those that may have to last longer now
    others = rule["cleared"]
    while others:
        other = first_member(others)
        others &= others - 1
        ended = last[other] - (green >> other & 1)
        if ended >= 0 and _must_end_for(rules.groups[other], greens[other, ended], group):
            theirs = greens[other, ended]
            theirs["latest"] = min(theirs["latest"], start - rules.intergreen[other, group])
        if green >> other & 1:  # two that have an intergreen must overlap
            theirs = greens[other, last[other]]
            theirs["end"] = max(theirs["end"], start + rules.step)
            turns |= rules.groups[other]["trapped"]
    last[group] += 1
    own = greens[group, last[group]]
    own["start"] = start
    own["end"] = start + rule["min_green"]
    own["arrow"] = own["latest"] = np.inf
    others = rule["overlaps"] & green
    while others:
        other = first_member(others)
        others &= others - 1
        if rules.intergreen[group, other]:
            own["end"] = max(own["end"], greens[other, last[other]]["start"] + rules.step)
    _close_traps(table, rules.groups, turns)


@inlined_kernel
def _return_after_turns(table: GreenTable, rules: PackedRules, group: int, green: int) -> float:
    """As in `Stager`; -inf if the group has not stopped with a turn."""
    greens, last = table
    own, start = greens[group, last[group]], -np.inf
    turns = rules.groups[group]["trapped"] & ~green if own["latest"] == np.inf else 0
    while turns:
        turn = first_member(turns)
        turns &= turns - 1
        theirs = greens[turn, last[turn]]
        if abs(theirs["end"] - own["end"]) < ROUNDING and theirs["latest"] < np.inf:
            start = max(start, theirs["latest"] + rules.intergreen[group, group])
    return start


@inlined_kernel
def _give_arrows(table: GreenTable, rules: PackedRules, green: int, turns: int, stage_is_over: bool) -> None:
    greens, last = table
    arrows = _arrows_of(rules.groups, green, turns)
    while arrows:
        turn = first_member(arrows)
        arrows &= arrows - 1
        own = greens[turn, last[turn]]
        if own["arrow"] < np.inf or (stage_is_over and own["start"] < -ROUNDING):
            continue
        arrow = earliest_arrow(table, rules, turn, own)
        set_arrow(table, rules, turn, own, arrow)
        own["end"] = max(own["end"], arrow + rules.groups[turn]["min_arrow"])
        others = rules.groups[turn]["overlaps"] & green
        while others:
            other = first_member(others)
            others &= others - 1
            if rules.to_arrow[other, turn] and not rules.groups[other]["walked"]:
                theirs = greens[other, last[other]]
                theirs["end"] = max(theirs["end"], arrow + rules.step)


@inlined_kernel
def _close_traps(table: GreenTable, groups: Records, turns: int) -> None:
    """A turn lasts as long as its oncoming traffic."""
    greens, last = table
    while turns:
        turn = first_member(turns)
        turns &= turns - 1
        own = greens[turn, last[turn]]
        others = groups[turn]["traps"] if own["end"] > -ROUNDING else 0
        while others:
            other = first_member(others)
            others &= others - 1
            oncoming = greens[other, last[other]]
            if oncoming["start"] <= own["end"] < oncoming["end"]:
                own["end"] = oncoming["end"]
