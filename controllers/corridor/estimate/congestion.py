"""Telling the signals at which a CAV must not be held back: the busy ones whose queues are only estimated.

There its turn is known to a few seconds at best, and nobody knows whom it holds up. The green that it then wastes costs
more than the stop that it saves. A signal with little delay has green to spare.
"""

import numpy as np

from cosim import Bools, FadingCounts, Floats, Ints

from ..layout import Layout
from .habits import MOSTLY_SEEN

_MEMORY = 600.0  # s in which a count fades by the factor e
_BUSY = 20.0  # s of delay a vehicle, at which level of service B ends
_PRIOR_VEHICLES = 10.0  # without delay, so that the first to meet a red do not make a signal busy


class Congestion:
    def __init__(self, layout: Layout) -> None:
        self._link_site = layout.group_site[layout.network.link_group]
        self._lane_site = np.repeat(np.arange(len(layout.sites)), [len(site.lanes) for site in layout.sites])
        self._sums = FadingCounts((3, len(layout.sites)), _MEMORY)  # vehicles, those that were seen, and their delays

    def pass_time(self, elapsed: float) -> None:
        self._sums.pass_time(elapsed)

    def count(self, links: Ints, seen: Bools, delays: Floats) -> None:
        """Take in vehicles that have passed a stop line, after these delays before it."""
        vehicles, sighted, delay = self._sums.counts
        sites = self._link_site[links]
        np.add.at(vehicles, sites, 1.0)
        np.add.at(sighted, sites, seen)
        np.add.at(delay, sites, delays)

    def guidable(self) -> Bools:
        """By the layout's lanes: whether a CAV may be held back on it."""
        vehicles, sighted, delay = self._sums.counts
        is_estimated = sighted < MOSTLY_SEEN * vehicles
        is_busy = delay > _BUSY * (vehicles + _PRIOR_VEHICLES)
        return np.asarray(~(is_estimated & is_busy)[self._lane_site])
