"""Measuring what a green is worth: each lane's saturation headway, and how readily each turn finds gaps."""

import math

import numpy as np

from cosim import USUAL_DRIVER, FadingCounts, Floats, Ints, Light, Observation, Records, inlined_kernel

from ..layout import Layout
from .drivers import least_headway, speeding_up_loss, speeds_of

_MEMORY = 1200.0  # s in which a measurement fades by the factor e
_USUAL = (1.2, 1.05)  # the headway of human drivers and of CAVs in a queue over their least, until it is measured
_PRIOR_HEADWAYS = 30.0  # s of headways that the assumed or the wider figure counts as
_PRIOR_TURNS = 4.0  # turns that the gap acceptance formula counts as
_QUEUED_DELAY = 5.0  # s lost on the approach, from which a vehicle has been in the queue
_BROKEN = 2.0  # a headway that many times the least at that speed is a break in the queue
_OPPOSING_VIEW = 6.0  # s of arrivals that make the flow to which a turn yields
_CREEPING = 5.0  # m/s that a vehicle is taken to have at least


class Saturation:
    """The headways at which queues leave, as a factor on the drivers' least: one for each lane and kind of driver."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._sums = FadingCounts((len(layout.lanes), 2, 2), _MEMORY)  # [lane, cav]: seconds measured, and the least
        self._last = np.full((len(layout.lanes), 2), -np.inf)  # when the last one crossed, and when it was due

    def pass_time(self, elapsed: float) -> None:
        self._sums.pass_time(elapsed)

    def count(self, drivers: Records, links: Ints, times: Floats, speeds: Floats, delays: Floats) -> None:
        """Take in vehicles that have passed a stop line at these times and speeds, after these delays before it.

        A due time is noisy, since it rests on a speed. Its errors cancel along a queue, as long as no headway is left
        out for its size. So breaks are found from the crossing times alone.
        """
        layout = self._layout
        for one in np.argsort(times).tolist():
            driver = drivers[one]
            movement = layout.movements[layout.link_movement[links[one]]]
            lane = movement["first_lane"] + layout.link_lane[links[one]]
            full = speeds_of(driver, movement)[1]
            due = times[one] + speeding_up_loss(speeds[one], full, driver["acceleration"])
            gap, headway = (times[one], due) - self._last[lane]
            self._last[lane] = times[one], due
            unbroken = gap < _BROKEN * least_headway(driver, min(max(speeds[one], _CREEPING), full))
            if delays[one] > _QUEUED_DELAY and unbroken and not movement["yields"]:
                self._sums.counts[lane, int(driver["cav"])] += headway, least_headway(driver, full)

    def factors(self) -> Floats:
        """[lane, cav]"""
        measured, least = self._sums.counts[..., 0], self._sums.counts[..., 1]
        everywhere = (measured.sum(axis=0) + np.multiply(_USUAL, _PRIOR_HEADWAYS)) / (
            least.sum(axis=0) + _PRIOR_HEADWAYS
        )
        return np.asarray((measured + everywhere * _PRIOR_HEADWAYS) / (least + _PRIOR_HEADWAYS))


class GapTaking:
    """For each group, the turns that found a gap over those that the gap acceptance formula expects."""

    def __init__(self, layout: Layout) -> None:
        network = layout.network
        self._count = len(network.groups)
        self._turn, self._opposing = network.yielding.T
        self._opposes = np.append(layout.movements["opposes"], False)[network.link_movement]
        self._taken = FadingCounts(self._count, _MEMORY)
        self._expected = FadingCounts(self._count, _MEMORY)
        self._offered = np.zeros(self._count, dtype=np.bool_)

    def count(self, observation: Observation, elapsed: float, waiting: Ints, gone: Ints) -> None:
        """`waiting` and `gone` have the group of each turner who waits for a gap, and of each who has just left."""
        self._taken.pass_time(elapsed)
        self._expected.pass_time(elapsed)
        np.add.at(self._taken.counts, gone, self._offered[gone])
        vehicles, signals = observation.vehicles, observation.signals
        green = signals.light == Light.GREEN
        self._offered[:] = False
        self._offered[waiting] = green[waiting] & (signals.arrow_start[waiting] > observation.time)
        if self._offered.any():
            near = vehicles.distance < _OPPOSING_VIEW * np.maximum(vehicles.speed, _CREEPING)
            near &= self._opposes[vehicles.link]
            flows = np.bincount(vehicles.group[near], minlength=self._count) * green / _OPPOSING_VIEW
            opposing = np.bincount(self._turn, flows[self._opposing], self._count)
            for group in np.flatnonzero(self._offered).tolist():
                self._expected.counts[group] += elapsed * gap_capacity(opposing[group])

    def factors(self) -> Floats:
        return (self._taken.counts + _PRIOR_TURNS) / (self._expected.counts + _PRIOR_TURNS)


@inlined_kernel
def gap_capacity(flow: float) -> float:
    """Turns a second through a random opposing flow in vehicles a second (HCM's gap acceptance formula)."""
    if flow < 1e-6:
        return 1 / USUAL_DRIVER.follow_up
    return flow * math.exp(-flow * USUAL_DRIVER.critical_gap) / (1 - math.exp(-flow * USUAL_DRIVER.follow_up))
