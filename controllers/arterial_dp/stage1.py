"""Stage 1: a steady speed for each link of the route, so as to meet a green at every signal.

With t[j] the whole seconds spent on link j and a[j] the time at which the vehicle crosses its stop line:

    minimise    a[last] + speed_weight * sum |length[j] / t[j] - usual_speed[j]|
                + stop_weight * sum (seconds stood at line j) + haste * sum a[j]
    subject to  least_time[j] <= t[j] <= most_time[j],   a[j] = the first second of green from a[j-1] + t[j] on.

The links are the stages and the crossing time is the state, so the forward recursion is exact.
"""

import numpy as np

from cosim import Floats, Ints, kernel


@kernel
def link_times(
    lengths: Floats,
    least_time: Ints,
    most_time: Ints,
    usual_speed: Floats,
    next_green: Ints,
    speed_weight: float,
    stop_weight: float,
    haste: float,
) -> tuple[Ints, float]:
    """The best crossing time at each stop line, and its cost; inf if the route cannot be driven within the table.

    `next_green[j, t]` is the first second from t on at which line j may be crossed, or -1 for never.
    """
    links, seconds = next_green.shape
    cost, came_from = np.full((links + 1, seconds), np.inf), np.zeros((links + 1, seconds), dtype=np.int64)
    cost[0, 0] = 0.0
    for link in range(links):
        weight = haste + (link == links - 1)
        for entered in range(seconds):
            if cost[link, entered] == np.inf:
                continue
            for time in range(least_time[link], min(most_time[link], seconds - 1 - entered) + 1):
                crossing = next_green[link, entered + time]
                if crossing < 0:
                    break
                unsteady, stood = abs(lengths[link] / time - usual_speed[link]), crossing - entered - time
                total = cost[link, entered] + weight * crossing + speed_weight * unsteady + stop_weight * stood
                if total < cost[link + 1, crossing]:
                    cost[link + 1, crossing], came_from[link + 1, crossing] = total, entered
    crossings = np.zeros(links, dtype=np.int64)
    last = crossing = np.argmin(cost[links])
    for link in range(links, 0, -1):
        crossings[link - 1], crossing = crossing, came_from[link, crossing]
    return crossings, cost[links, last]
