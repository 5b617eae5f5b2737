"""Telling the signals at which a CAV must not be held back: the busy ones whose queues are only estimated.

There its turn is known to a few seconds at best, and nobody knows whom it holds up. The green that it then wastes costs
more than the stop that it saves. A signal with little delay has green to spare.
"""

import numpy as np

from cosim import Bools, FadingCounts, Floats, Ints, Vehicles

from ..layout import Layout
from .habits import MOSTLY_SEEN

_MEMORY = 600.0  # s in which a count fades by the factor e
_BUSY = 20.0  # s of delay a vehicle, at which level of service B ends
_PRIOR_VEHICLES = 10.0  # without delay, so that the first to meet a red do not make a signal busy


class Congestion:
    def __init__(self, layout: Layout) -> None:
        self._count = len(layout.sites)
        self._link_site = layout.link_site
        self._roomy = layout.lanes["roomy"]
        self._lane_site = np.repeat(np.arange(self._count), [len(site.lanes) for site in layout.sites])
        self._present = FadingCounts((2, self._count), _MEMORY)  # s that vehicles were before it; and were seen there
        self._passed = FadingCounts((2, self._count), _MEMORY)  # vehicles, and their delays

    def watch(self, vehicles: Vehicles, elapsed: float) -> None:
        self._present.pass_time(elapsed)
        self._passed.pass_time(elapsed)
        self._present.counts += elapsed * self._by_site(vehicles.link, vehicles.seen.astype(np.float64))

    def count(self, links: Ints, delays: Floats) -> None:
        """Take in vehicles that have passed a stop line, after these delays before it."""
        self._passed.counts += self._by_site(links, delays)

    def guidable(self) -> Bools:
        """By the layout's lanes: whether a CAV may be held back on it. That also takes room."""
        present, seen = self._present.counts
        passed, delay = self._passed.counts
        is_estimated = seen < MOSTLY_SEEN * present
        is_busy = delay > _BUSY * (passed + _PRIOR_VEHICLES)
        return np.asarray(self._roomy & ~(is_estimated & is_busy)[self._lane_site])

    def _by_site(self, links: Ints, values: Floats) -> Floats:
        """The number of those links at each site, and the sum of their values."""
        sites = self._link_site[links]
        sums = np.bincount(sites, minlength=self._count + 1), np.bincount(sites, values, self._count + 1)
        return np.array(sums, dtype=np.float64)[:, :-1]
