"""fitting.py's `settle` for a `GreenTable`: each green goes on for as long as that delays nobody."""

import numpy as np

from ..kernels import inlined_kernel, inner_kernel
from .group_sets import first_member
from .rule_arrays import ROUNDING, GreenTable, PackedRules


@inlined_kernel
def let_greens_rest(table: GreenTable, rules: PackedRules, switched: int) -> None:
    """Each green comes with the least `end` that it needs, and with the `latest` that its conflicts allow."""
    last = table.last
    tied = 0  # the resting groups whose greens have other limits too
    for group in range(len(last)):
        rule = rules.groups[group]
        tied |= (rule["rests"] and rule["overlaps"] | rule["traps"] | rule["trapped"] != 0) << group
    tied &= switched
    _place_arrows(table, rules)
    for group in range(len(last)):
        if last[group] and not rules.groups[group]["trapped"]:
            _join_unbroken(table, rules, group)
    for group in range(len(last)):
        if last[group] and not rules.groups[group]["rests"]:
            _join_walks(table, rules, group)  # first, since no green has to clear for a walk that never stops
    changed = tied != 0
    while changed:
        changed = False
        others = tied
        while others:
            changed |= _shorten(table, rules, first_member(others))
            others &= others - 1
        others = 0 if changed else tied
        while others:
            changed |= _join_unbroken(table, rules, first_member(others))
            others &= others - 1
    plan_end = _plan_end(table, switched)
    _hold(table, rules, plan_end)
    for group in range(len(last)):
        if switched >> group & 1 and not rules.groups[group]["rests"]:
            _run_out(table, rules, group)
    if _plan_end(table, switched) > plan_end:  # a walk outlasts all else
        _hold(table, rules, _plan_end(table, switched))


@inner_kernel
def _plan_end(table: GreenTable, switched: int) -> float:
    end = 0.0
    while switched:
        group = first_member(switched)
        switched &= switched - 1
        end = max(end, table.greens[group, table.last[group]]["end"])
    return end


@inner_kernel
def _hold(table: GreenTable, rules: PackedRules, plan_end: float) -> None:
    for group in range(len(table.last)):
        for number in range(table.last[group] + 1 if rules.groups[group]["rests"] else 0):
            own = table.greens[group, number]
            own["end"] = max(own["end"], min(own["latest"], plan_end))
    _place_arrows(table, rules)


@inlined_kernel
def _join_unbroken(table: GreenTable, rules: PackedRules, group: int) -> bool:
    """A green that nothing ends is one with its group's next. Any other keeps its distance from that. Returns whether
    that changed anything."""
    greens, last = table
    changed = False
    for number in range(last[group] - 1 if rules.groups[group]["rests"] else -1, -1, -1):
        own = greens[group, number]
        apart = greens[group, number + 1]["start"] - rules.intergreen[group, group]
        if own["latest"] >= greens[group, number + 1]["end"]:
            _join(table, group, number)
            changed = True
        elif own["latest"] > max(apart, own["end"]) + ROUNDING:
            own["latest"] = apart
            changed = True
    return changed


@inner_kernel
def _join_walks(table: GreenTable, rules: PackedRules, group: int) -> None:
    """A walk that would last until its crossing's next one is one with that."""
    greens, last = table
    for number in range(last[group] - 1, -1, -1):
        own, following = greens[group, number], greens[group, number + 1]
        end = _allowed_end(table, rules, group, own, min(own["asked"], own["latest"]))
        if end > following["start"] - rules.intergreen[group, group] + ROUNDING and own["latest"] >= following["end"]:
            _join(table, group, number)


@inlined_kernel
def _run_out(table: GreenTable, rules: PackedRules, group: int) -> None:
    """A walk lasts until the end of its stage, as far as that delays no green and no arrow."""
    greens, last = table
    _join_walks(table, rules, group)
    for number in range(last[group], -1, -1):
        own = greens[group, number]
        end = _allowed_end(table, rules, group, own, min(own["asked"], own["latest"]))
        if number < last[group]:
            end = min(end, greens[group, number + 1]["start"] - rules.intergreen[group, group])
        own["end"] = max(own["end"], end)


@inner_kernel
def _join(table: GreenTable, group: int, number: int) -> None:
    greens, last = table
    own, following = greens[group, number], greens[group, number + 1]
    following["start"] = own["start"]
    following["arrow"] = min(own["arrow"], following["arrow"])
    for later in range(number, last[group]):
        greens[group, later] = greens[group, later + 1]
    last[group] -= 1


@inlined_kernel
def _shorten(table: GreenTable, rules: PackedRules, group: int) -> bool:
    """Bring forward each `latest` that would break a rule with a group that can be green at the same time. Returns
    whether there was one."""
    shortened = False
    for number in range(table.last[group] + 1):
        own = table.greens[group, number]
        if own["latest"] > own["end"]:
            allowed = max(_allowed_end(table, rules, group, own, own["latest"]), own["end"])
            shortened |= allowed < own["latest"]
            own["latest"] = allowed
    return shortened


@inlined_kernel
def _allowed_end(table: GreenTable, rules: PackedRules, group: int, own: np.void, end: float) -> float:
    greens, last = table
    rule = rules.groups[group]
    others = rule["overlaps"] | rule["traps"] | rule["trapped"]
    while others:
        other = first_member(others)
        others &= others - 1
        for number in range(last[other] + 1):
            theirs = greens[other, number]
            cleared = theirs["start"] - rules.intergreen[group, other]
            too_near = cleared + ROUNDING < end < theirs["start"] + ROUNDING
            in_a_trap = rule["traps"] >> other & 1 and theirs["start"] <= end < theirs["end"] - ROUNDING
            if too_near or in_a_trap:
                end = min(cleared, theirs["start"] - rules.step)
            if end - ROUNDING < theirs["arrow"] < end + rules.to_arrow[group, other] - ROUNDING:
                end = theirs["arrow"] - rules.to_arrow[group, other]
            if rule["trapped"] >> other & 1 and max(own["start"], 0.0) <= theirs["latest"] < end:
                end = theirs["latest"]
    return end


@inner_kernel
def _place_arrows(table: GreenTable, rules: PackedRules) -> None:
    """A turn that goes on after all that it yields to gets its arrow, if there is time for that."""
    for turn in range(len(table.last)):
        min_arrow = rules.groups[turn]["min_arrow"]
        for number in range(table.last[turn] + 1 if min_arrow and rules.groups[turn]["arrow_rivals"] else 0):
            own = table.greens[turn, number]
            if own["arrow"] == np.inf and own["end"] >= min_arrow and not _is_opposed_at_end(table, rules, turn, own):
                arrow = earliest_arrow(table, rules, turn, own)
                if arrow < np.inf and arrow + min_arrow <= own["end"] + ROUNDING:
                    set_arrow(table, rules, turn, own, arrow)


@inlined_kernel
def _is_opposed_at_end(table: GreenTable, rules: PackedRules, turn: int, own: np.void) -> bool:
    """As most permissive greens are, which is quicker to tell than when an arrow could come."""
    other = first_member(rules.groups[turn]["arrow_rivals"])
    for number in range(table.last[other] + 1):
        if table.greens[other, number]["start"] < own["end"] <= table.greens[other, number]["end"]:
            return True
    return False


@inner_kernel
def earliest_arrow(table: GreenTable, rules: PackedRules, turn: int, own: np.void) -> float:
    """As in `Schedule`."""
    greens, last = table
    rule = rules.groups[turn]
    arrow: float = max(own["start"], 0.0)
    tried = -np.inf
    while tried < arrow:
        tried = arrow
        others = rule["overlaps"] | rule["arrow_rivals"]
        while others:
            other = first_member(others)
            others &= others - 1
            for number in range(last[other] + 1):
                theirs = greens[other, number]
                if rule["arrow_rivals"] >> other & 1:
                    in_the_way = theirs["start"] < own["end"] + rules.to_arrow[turn, other] - ROUNDING
                else:
                    in_the_way = theirs["end"] < arrow + ROUNDING
                if in_the_way:
                    arrow = max(arrow, theirs["end"] + rules.to_arrow[other, turn])
    return arrow


@inner_kernel
def set_arrow(table: GreenTable, rules: PackedRules, turn: int, own: np.void, arrow: float) -> None:
    """The greens that oppose it must clear for it, and it for them."""
    own["arrow"] = arrow
    others = rules.groups[turn]["arrow_rivals"]
    while others:
        other = first_member(others)
        others &= others - 1
        for number in range(table.last[other] + 1):
            theirs = table.greens[other, number]
            if theirs["start"] < arrow:
                theirs["latest"] = min(theirs["latest"], arrow - rules.to_arrow[other, turn])
            else:
                own["latest"] = min(own["latest"], theirs["start"] - rules.intergreen[turn, other])
