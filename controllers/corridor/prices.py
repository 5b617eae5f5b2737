"""What it costs to reach a signal at each second. The signals upstream add this to the cost of their own plans."""

import numpy as np

from cosim import Floats, Ints, kernel

from ..traffic.queues import Records
from .drivers import first_passing
from .greens import END, START
from .queues import EXPECTED, cost_at

_QUEUED = 2.0  # s of delay from which a vehicle belongs to a queue
_SHORTEST_RED = 30.0  # s that a vehicle is taken to wait if it comes after the plan's last green
_HARM = 0.5  # of the delay that a vehicle adds to the queue behind it; the signal will adapt to spare the rest
_TRUST = 150.0  # s ahead at which a plan's detail has faded by the factor e
_TAPER = 30.0  # s before the horizon over which it fades altogether
_BLUR = 30  # s ahead for each further second over which a price is averaged


@kernel
def passing_times(
    probe: np.void, lane: int, arrivals: Records, times: Floats, greens: Floats, last: Ints, passing: Floats
) -> Floats:
    """Fill in when one more vehicle that is due at each second would pass in this lane. Returns the seconds that it
    would cost all others."""
    members = np.flatnonzero(arrivals["lane"] == lane)
    behind = np.zeros(len(members) + 1)  # the vehicles that each one's queue has from it on
    for rank in range(len(members) - 1, -1, -1):
        one = arrivals[members[rank]]
        time = times[members[rank], EXPECTED]
        if time > one["due"] + _QUEUED:
            close_behind = time + 2 * probe["work"] + one["work"]
            followed = rank + 1 < len(members) and times[members[rank + 1], EXPECTED] < close_behind
            behind[rank] = one["mass"] + followed * behind[rank + 1]
    harm = np.zeros(len(passing))
    group = probe["group"]
    rank = number = 0
    for second in range(len(passing)):
        while rank < len(members) and arrivals[members[rank]]["due"] <= second:
            rank += 1
        time = float(second)
        if rank:
            ahead = members[rank - 1]
            time = max(time, times[ahead, EXPECTED] + arrivals[ahead]["work"] / 2)
            holder = arrivals[ahead]["holder"]
            if holder >= 0:
                harm[second] += max(times[holder, EXPECTED] + arrivals[ahead]["holder_lag"] - second, 0.0)
        number = 0
        while number < last[group] and time > greens[group, number, END] + probe["reach"]:
            number += 1
        if time > greens[group, number, END] + probe["reach"]:
            time += _SHORTEST_RED
        elif greens[group, number, START] > 0:
            time = first_passing(probe, time, greens[group, number, START])
        passing[second] = time
        if rank < len(members) and times[members[rank], EXPECTED] < time + 2 * probe["work"]:
            harm[second] += _HARM * probe["work"] * behind[rank]
    return harm


@kernel
def price_movement(
    movement: np.void,
    first_lane: int,
    probe: np.void,
    arrivals: Records,
    times: Floats,
    greens: Floats,
    last: Ints,
    prices: Floats,
    passing: Floats,
    horizon: int,
    heed: float,
) -> None:
    """Fill in the movement's row of `prices`, and its `passing` times. `probe` is a typical vehicle of it, and is
    overwritten. The further ahead, the less sure the plan is, and the nearer a price lies to the mean."""
    costs = np.zeros(horizon)
    in_lane = np.zeros(horizon)
    passing[:] = 0.0
    count = movement["lane_count"]
    patience = probe["impatient"]
    for lane in movement["lanes"][:count]:
        harm = passing_times(probe, lane - first_lane, arrivals, times, greens, last, in_lane)
        for second in range(horizon):
            probe["due"] = second
            probe["impatient"] = second + patience
            costs[second] += (cost_at(probe, in_lane[second], prices) / probe["weight"] + harm[second]) / count
            passing[second] += in_lane[second] / count
    mean = costs.mean()
    row = prices[probe["movement"]]
    row[:] = heed * mean
    for second in range(horizon):
        trust = np.exp(-second / _TRUST) * min((horizon - second) / _TAPER, 1.0)
        blur = 1 + second // _BLUR
        around = costs[max(second - blur, 0) : second + blur + 1].mean()
        row[second] += heed * trust * (around - mean)
