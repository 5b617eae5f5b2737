"""When a turn that yields gets through: after the oncoming queues, and then in a gap."""

from typing import NamedTuple

import numpy as np

from cosim import USUAL_DRIVER, Floats, GreenTable, Records, first_member, inlined_kernel, inner_kernel, kernel

from ..estimate.capacity import gap_capacity
from ..layout import Site
from .lineup import Lineup

CLEARING = 3.0  # s from the last oncoming vehicle, or from the end of its green, until a waiting turner is gone

_GAP_VIEW = 3  # s before and after a moment whose arrivals make the opposing flow
_OPPOSED = 0.15  # vehicles a second from which the measured readiness to take gaps applies in full
_ROUNDS = 4  # in which the end of an oncoming queue is found, since it grows while it leaves

# By group and second.
OPPOSITION = np.dtype(
    [
        ("flow", np.float64),  # its own vehicles a second about then
        ("service_time", np.float64),  # s of green that its arrivals up to then need in their busiest lane
        ("gap_wait", np.float64),  # s that its turn, if ready then, waits for a gap in traffic that does not queue
    ]
)


class Opposition(NamedTuple):
    seconds: Records
    groups: Records  # as in `PackedRules`


def opposition_of(lineup: Lineup, site: Site, gap_taking: Floats, horizon: int) -> Opposition:
    groups = site.rules.packed.groups
    opposition = Opposition(np.zeros((len(groups), horizon), dtype=OPPOSITION), groups)
    _fill(opposition, lineup.arrivals, lineup.places, gap_taking, np.zeros((len(groups), len(site.lanes))))
    return opposition


@kernel
def _fill(opposition: Opposition, arrivals: Records, places: Records, gap_taking: Floats, needs: Floats) -> None:
    """`needs` takes the seconds of green by group and lane."""
    seconds, groups = opposition
    horizon = seconds.shape[1]
    for number in range(len(arrivals)):
        one = arrivals[number]
        if not one["motion"]["opposes"]:
            continue
        group, lane = one["route"]["group"], places[number]["lane"]
        second = min(int(one["due"]), horizon - 1)
        for near in range(max(second - _GAP_VIEW, 0), min(second + _GAP_VIEW + 1, horizon)):
            seconds[group, near]["flow"] += one["vehicles"] / (2 * _GAP_VIEW + 1)
        needs[group, lane] += one["motion"]["service_time"]
        seconds[group, second]["service_time"] = max(seconds[group, second]["service_time"], needs[group, lane])
    for group in range(len(groups)):
        for second in range(1, horizon):
            entry = seconds[group, second]
            entry["service_time"] = max(entry["service_time"], seconds[group, second - 1]["service_time"])
        if groups[group]["yields"]:
            _fill_gap_waits(seconds, group, groups[group]["yields"], gap_taking[group])


@inner_kernel
def _fill_gap_waits(seconds: Records, group: int, opposing: int, gap_taking: float) -> None:
    wait = 0.0
    for second in range(seconds.shape[1] - 1, -1, -1):
        flow = 0.0
        others = opposing
        while others:
            flow += seconds[first_member(others), second]["flow"]
            others &= others - 1
        capacity = gap_capacity(flow) * gap_taking ** min(flow / _OPPOSED, 1.0)
        chance = min(capacity / max(1 - capacity * (USUAL_DRIVER.follow_up - 1), 1e-3), 1.0)  # of a gap in this second
        wait = (1 - chance) * (1 + wait)
        seconds[group, second]["gap_wait"] = wait


@inner_kernel
def in_a_gap(group: int, ready: float, green: np.void, opposition: Opposition, table: GreenTable) -> float:
    """When a turn that yields passes in this green, or just after it."""
    if ready >= green["arrow"]:
        return ready
    unopposed: float = min(green["end"] + CLEARING, green["arrow"] + 1.0)
    return min(gap_found(group, ready, opposition, table), max(ready, unopposed))


@inlined_kernel
def gap_found(group: int, ready: float, opposition: Opposition, table: GreenTable) -> float:
    """At the latest when the oncoming greens are over, which is what a leading or lagging green is for."""
    seconds = opposition.seconds
    time = unopposed = ready
    others = opposition.groups[group]["yields"]
    while others:
        other = first_member(others)
        others &= others - 1
        greens, number = table.greens[other], table.last[other]
        while number and greens[number]["start"] > ready:
            number -= 1
        cleared = greens[number]["end"] + CLEARING
        if cleared > ready and seconds[other, seconds.shape[1] - 1]["service_time"] > 0:
            time = max(time, min(_queue_gone(other, number, seconds, table), cleared))
            unopposed = max(unopposed, cleared)
    wait: float = seconds[group, min(int(time), seconds.shape[1] - 1)]["gap_wait"]
    return min(time + wait, unopposed)


@inlined_kernel
def _queue_gone(group: int, number: int, seconds: Records, table: GreenTable) -> float:
    """When the queue of the group's green of that number would be out of the way; -inf if it has none."""
    greens = table.greens[group]
    horizon = seconds.shape[1] - 1.0
    served = 0.0  # s of service that its earlier greens have given; one that is too short leaves a queue behind
    for earlier in range(number):
        end = greens[earlier]["end"]
        if end > 0:
            served += end - max(greens[earlier]["start"], 0.0)
            served = min(served, seconds[group, int(min(end, horizon))]["service_time"])
    opening: float = max(greens[number]["start"], 0.0)
    needed = 0.0
    for _ in range(_ROUNDS):
        needed = seconds[group, int(min(opening + needed + CLEARING, horizon))]["service_time"] - served
    return opening + needed + CLEARING if needed > 0 else -np.inf
