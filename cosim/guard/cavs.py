"""What the rules for speeds know of one CAV, and of the green that it drives toward."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..model.forecast import Planned
from ..model.network import Network
from ..model.observation import Observation, Vehicles

ROUNDING = 0.01  # m/s by which two speeds may differ and count as one


class Cav(NamedTuple):
    row: int  # in `Vehicles`
    target: float  # m/s that it is told, within its limits; NaN if it has no command
    lowest: float  # m/s that it can have after this step
    highest: float
    lane: int  # as in `Vehicles`, as are the rest
    link: int
    group: int
    distance: float
    speed: float
    max_deceleration: float
    headway: float

    @property
    def braking_distance(self) -> float:
        return self.speed**2 / (2 * self.max_deceleration)


def cav_at(vehicles: Vehicles, row: int, target: float, lowest: float, highest: float) -> Cav:
    way = vehicles.lane.item(row), vehicles.links_ahead.item(row, 0), vehicles.group.item(row)
    motion = vehicles.distances_ahead.item(row, 0), vehicles.speed.item(row)
    return Cav(
        row, target, lowest, highest, *way, *motion, vehicles.max_deceleration.item(row), vehicles.headway.item(row)
    )


class NextGreen(NamedTuple):
    """The green under way, or else the next one. The times are as in `Signals`."""

    start: float
    certain_until: float
    arrow_start: float


NextGreens = Callable[[int], NextGreen]  # by group


def next_green(network: Network, observation: Observation, forecasts: Mapping[int, Planned], group: int) -> NextGreen:
    """By the guard's own forecasts where it has one, since those hold this step's plans."""
    signal = network.groups[group].signal
    if signal not in forecasts:
        signals = observation.signals
        return NextGreen(
            signals.green_start.item(group, 0), signals.certain_until.item(group, 0), signals.arrow_start.item(group)
        )
    own = group - network.signals[signal].groups[0]
    greens, arrow_start = forecasts[signal].greens, forecasts[signal].arrow_start.item(own)
    for slot, end in enumerate(greens.end[own].tolist()):
        if end > observation.time + 1e-6:
            return NextGreen(greens.start.item(own, slot), greens.certain_until.item(own, slot), arrow_start)
    return NextGreen(math.inf, math.inf, arrow_start)
