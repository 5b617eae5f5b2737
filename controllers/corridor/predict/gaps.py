"""When a turn that yields gets through: after the oncoming queues, and then in a gap."""

from typing import NamedTuple

import numpy as np

from cosim import USUAL_DRIVER, Floats, Ints, Records, inlined_kernel, inner_kernel, kernel

from ..estimate.capacity import gap_capacity
from ..greens import END, START
from ..stages import lowest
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
    table: Records
    yields: Ints  # by group, the set of those that it yields to


def opposition_of(lineup: Lineup, yields: Ints, gap_taking: Floats, lanes: int, horizon: int) -> Opposition:
    table = np.zeros((len(yields), horizon), dtype=OPPOSITION)
    _fill(table, lineup.arrivals, lineup.places, yields, gap_taking, np.zeros((len(yields), lanes)))
    return Opposition(table, yields)


@kernel
def _fill(table: Records, arrivals: Records, places: Records, yields: Ints, gap_taking: Floats, needs: Floats) -> None:
    groups, horizon = table.shape
    for number in range(len(arrivals)):
        one = arrivals[number]
        group, lane = one["route"]["group"], places[number]["lane"]
        second = min(int(one["due"]), horizon - 1)
        for near in range(max(second - _GAP_VIEW, 0), min(second + _GAP_VIEW + 1, horizon)):
            table[group, near]["flow"] += one["vehicles"] / (2 * _GAP_VIEW + 1)
        needs[group, lane] += one["motion"]["service_time"]
        table[group, second]["service_time"] = max(table[group, second]["service_time"], needs[group, lane])
    for group in range(groups):
        for second in range(1, horizon):
            entry = table[group, second]
            entry["service_time"] = max(entry["service_time"], table[group, second - 1]["service_time"])
        if yields[group]:
            _fill_gap_waits(table, group, yields[group], gap_taking[group])


@inner_kernel
def _fill_gap_waits(table: Records, group: int, opposing: int, gap_taking: float) -> None:
    wait = 0.0
    for second in range(table.shape[1] - 1, -1, -1):
        flow = 0.0
        others = opposing
        while others:
            flow += table[lowest(others), second]["flow"]
            others &= others - 1
        capacity = gap_capacity(flow) * gap_taking ** min(flow / _OPPOSED, 1.0)
        chance = min(capacity / max(1 - capacity * (USUAL_DRIVER.follow_up - 1), 1e-3), 1.0)  # of a gap in this second
        wait = (1 - chance) * (1 + wait)
        table[group, second]["gap_wait"] = wait


@inlined_kernel
def gap_found(group: int, ready: float, opposition: Opposition, greens: Floats, last: Ints) -> float:
    time = ready
    others = opposition.yields[group]
    while others:
        time = max(time, _queue_gone(lowest(others), ready, opposition.table, greens, last))
        others &= others - 1
    wait: float = opposition.table[group, min(int(time), opposition.table.shape[1] - 1)]["gap_wait"]
    return time + wait


@inlined_kernel
def _queue_gone(group: int, time: float, table: Records, greens: Floats, last: Ints) -> float:
    """When the queue of the group's green that is under way at `time` is out of the way; -inf if it has none."""
    number = last[group]
    while number and greens[group, number, START] > time:
        number -= 1
    if greens[group, number, END] < time:
        return -np.inf
    horizon = table.shape[1] - 1.0
    served = 0.0
    if number and greens[group, number - 1, END] > 0:
        served = table[group, int(min(greens[group, number - 1, END], horizon))]["service_time"]
    opening: float = max(greens[group, number, START], 0.0)
    needed = 0.0
    for _ in range(_ROUNDS):
        needed = table[group, int(min(opening + needed + CLEARING, horizon))]["service_time"] - served
    return opening + needed + CLEARING if needed > 0 else -np.inf
