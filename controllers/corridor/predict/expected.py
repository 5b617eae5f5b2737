"""The traffic that a signal expects beyond what is in view: from outside, and in platoons from the signals upstream."""

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from ..estimate.demand import Expected
from ..layout import Site
from .arrivals import ARRIVAL
from .motion import Street, describe

_DISPERSION = 0.1  # s by which a platoon spreads each way for each second of travel
_LUMP, _LUMP_GROWTH = 4.0, 0.2  # vehicles times the seconds that they span, now and for each second ahead
_LEAST_VEHICLES = 0.005  # below which a packet is left out


def typical_arrivals(drivers: Records, street: Street) -> Records:
    """One for each movement, with its typical driver."""
    typical = np.zeros(len(drivers), dtype=ARRIVAL)
    _describe_typical(typical, drivers, street)
    return typical


@kernel
def _describe_typical(typical: Records, drivers: Records, street: Street) -> None:
    for number in range(len(typical)):
        movement = street.movements[number]
        if movement["lane_count"]:
            describe(typical[number], drivers[number], number, movement["lanes"][0], street)
            typical[number]["route"]["lead"] = movement["view"]


def inflows(site: Site, expected: Expected, leaving: Floats) -> Floats:
    """[movement of the site, second]: the vehicles not yet in view that will be due then."""
    flows = expected.entering[site.movements.start : site.movements.stop].copy()
    _add_platoons(flows, site.movements.start, expected.pairs, expected.into, expected.by_target, leaving)
    return flows


@kernel
def _add_platoons(flows: Floats, first: int, pairs: Records, into: Ints, by_target: Ints, leaving: Floats) -> None:
    horizon = flows.shape[1]
    for own in range(len(flows)):
        for entry in range(by_target[first + own], by_target[first + own + 1]):
            pair = pairs[into[entry]]
            spread = 1 + int(_DISPERSION * pair["travel"])
            width = 2 * spread + 1
            earliest = max(int(pair["travel"] + 0.5) - spread, 0)
            for second in range(horizon - earliest):
                if leaving[pair["source"], second] > 0:
                    part = pair["share"] * leaving[pair["source"], second] / width
                    for later in range(second + earliest, min(second + earliest + width, horizon)):
                        flows[own, later] += part


@inner_kernel
def coarseness(time: float) -> float:
    """Of a packet that is due then. The far future needs less detail, and each packet costs the search time."""
    return _LUMP + _LUMP_GROWTH * time


@inner_kernel
def add_packets(found: Records, count: int, flow: Floats, typical: np.void) -> int:
    """Add a movement's flow as packets of up to one vehicle, and return the new count."""
    vehicles = moment = 0.0
    begun = 0
    for second in range(len(flow)):
        if vehicles == 0:
            begun = second
        left = flow[second]
        while vehicles + left >= 1.0 and count < len(found):
            moment += (1.0 - vehicles) * second
            left -= 1.0 - vehicles
            _fill(found, count, typical, 1.0, moment, second + 1.0 - begun)
            count += 1
            vehicles = moment = 0.0
            begun = second
        vehicles += left
        moment += left * second
        if vehicles * (second + 1 - begun) >= coarseness(float(begun)) or second == len(flow) - 1:
            if vehicles > _LEAST_VEHICLES and count < len(found):
                _fill(found, count, typical, vehicles, moment / vehicles, second + 1.0 - begun)
                count += 1
            vehicles = moment = 0.0
    return count


@inner_kernel
def _fill(found: Records, place: int, typical: np.void, vehicles: float, time: float, span: float) -> None:
    found[place] = typical
    packet, motion = found[place], found[place]["motion"]
    packet["due"] = time + 0.5
    packet["arrival_spread"] += span
    packet["vehicles"] = packet["unrouted"] = vehicles
    motion["start_loss"] += (vehicles - 1) * motion["service_time"] / 2
    motion["service_time"] *= vehicles
    motion["spacing"] *= vehicles
