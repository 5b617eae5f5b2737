"""What a plan costs, in seconds of one car's delay. A new cost is a new function of an arrival and its passing, which
`cost_of` adds in. What it needs of the settings goes into the arrival's stake."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, Records, inlined_kernel, inner_kernel, kernel

from ..predict.arrivals import NOWHERE, UNKNOWN
from ..predict.lineup import Lineup
from ..settings import CorridorSettings

# What is at stake for an arrival.
STAKE = np.dtype(
    [
        ("delay", np.float64),  # the cost of each second
        ("stop", np.float64),
        ("patience", np.float64),  # s of further delay after which each second counts more
        ("longest_wait", np.float64),  # s, the most that its wait counts as
        ("in_the_way", np.float64),  # s that others lose for each second that it stands close behind another signal
        ("price_row", np.int64),  # in `Prices.by_second`, of what it meets next
    ]
)

TAPER = 30.0  # s before the horizon over which arrivals and prices cease to count

_LEAST_DISCOUNT = 0.05  # what is left of an arrival's stake at the horizon
_HALF_LIFE = 90.0  # s ahead at which an arrival counts half, since there is time to plan again for it
_PATIENCE_SCALE = 30.0  # s past its patience at which a driver's further wait has cost twice its length
_LEAST_BACKLOG = 0.5  # vehicles beyond the view, from which a movement is over capacity
# One that is only expected can be given a green once it is seen. That costs this wait, and this many seconds of the
# signal's whole flow, which it holds up. Without that bound, a quiet signal would show greens to empty streets.
_RESPONSE, _INTERRUPTION = 15.0, 100.0
_CAUGHT_OUT = 12.0  # s of delay for each change of the lights and each vehicle a second: someone is always caught out
_LEAST_CHANGE_COST = 4.0  # s of delay, more than the coarse packets of light traffic can seem to gain by a change
# A queue between two signals that are a car or two apart stands in the junction behind, and two such queues can hold
# each other for good. So a wait there counts many times over for both signals, less with the square of the block.
_IN_THE_WAY, _TIGHT_BLOCK = 20.0, 15.0  # times, up to this many metres
_SLOWED = 2.0  # s of delay that a vehicle can have without standing
_REFERENCE_SPEED = 20.0  # m/s, at which the conflict weight is stated
_IDLE_FUEL = 0.6  # g/s of SUMO's default car at rest
_STOP_FUEL = 0.05  # g for each (m/s)² that it has to regain
_IDLE_POWER = 0.028  # Wh/s of SUMO's battery car at rest
_STOP_ENERGY = 0.016  # Wh for each (m/s)² that it has to regain, less what its braking gave back
_MOVING = 4.0  # m/s, from which a halt counts as a whole stop
_GUIDED_STOP = 0.5  # of a stop's cost, which a guided CAV still has for those who meet its platoon


class Weights(NamedTuple):
    """The settings that a kernel needs."""

    stop: float
    fuel: float
    electricity: float
    conflict: float
    pedestrian: float
    bus: float  # 0 where a bus counts by its riders
    rider: float
    patience: float
    horizon: float
    movements: int  # of the network, by which the rows of the prices are counted


def weights_of(settings: CorridorSettings, movements: int) -> Weights:
    return Weights(
        stop=settings.stop_weight,
        fuel=settings.fuel_weight,
        electricity=settings.electricity_weight,
        conflict=settings.conflict_weight,
        pedestrian=settings.pedestrian_weight,
        bus=settings.bus_weight or 0.0,
        rider=settings.rider_weight,
        patience=settings.patience,
        horizon=float(int(settings.horizon)),
        movements=movements,
    )


def stakes_of(found: Records, lineup: Lineup, backlog: Floats, weights: Weights) -> tuple[Records, float]:
    """The stake of each arrival in a line-up of these, and the cost of a change of the lights."""
    stakes = np.zeros(len(lineup.arrivals), dtype=STAKE)
    flow = _fill_stakes(stakes, found, lineup.arrivals, lineup.joined_into, backlog, weights)
    return stakes, max(_CAUGHT_OUT * flow, _LEAST_CHANGE_COST)


@kernel
def _fill_stakes(
    stakes: Records, found: Records, arrivals: Records, joined_into: Ints, backlog: Floats, weights: Weights
) -> float:
    """Returns the signal's vehicles a second."""
    flow = 0.0
    for number in range(len(found)):
        one = found[number]
        taper = min(max((weights.horizon - one["due"]) / TAPER, _LEAST_DISCOUNT), 1.0)
        add_stake(stakes[joined_into[number]], one, one["vehicles"] * taper * 0.5 ** (one["due"] / _HALF_LIFE), weights)
        flow += one["vehicles"] / weights.horizon
    for number in range(len(arrivals)):
        one = arrivals[number]
        set_terms(stakes[number], one, weights)
        if backlog[one["route"]["movement"]] > _LEAST_BACKLOG:
            # All of them have waited long, and more green would not change that. It would only starve the others.
            stakes[number]["patience"] = max(stakes[number]["patience"], weights.patience / 2)
        elif one["route"]["passage"] < 0 and one["unrouted"] >= one["vehicles"]:
            stakes[number]["longest_wait"] = _RESPONSE + _INTERRUPTION * flow
    return flow


@inner_kernel
def add_stake(stake: np.void, one: np.void, share: float, weights: Weights) -> None:
    """Add what one road user of this kind has at stake, times `share`."""
    user, speed = one["user"], one["user"]["approach_speed"]
    if user["pedestrians"]:
        stake["delay"] += share * weights.pedestrian * user["pedestrians"]
        return
    halting = weights.stop * min(speed / _MOVING, 1.0)
    risk = weights.conflict * (speed / _REFERENCE_SPEED) ** 2
    gentleness = one["motion"]["guided"] * (1 - _GUIDED_STOP)  # one that is guided only slows down
    engine, battery = weights.fuel * (1 - user["electric"]), weights.electricity * user["electric"]
    stake["delay"] += share * (_cars_worth(user, weights) + engine * _IDLE_FUEL + battery * _IDLE_POWER)
    stake["stop"] += share * (
        (engine * _STOP_FUEL + battery * _STOP_ENERGY) * speed**2 + (halting + risk) * (1 - gentleness)
    )


@inner_kernel
def _cars_worth(user: np.void, weights: Weights) -> float:
    """Of a second of its delay."""
    if weights.bus:
        return float(1 + user["transit"] * (weights.bus - 1))
    return max(float(weights.rider * user["riders"]), 1.0)


@inner_kernel
def set_terms(stake: np.void, one: np.void, weights: Weights) -> None:
    """Set the parts of a stake that do not grow with the number of vehicles."""
    route = one["route"]
    patience = weights.patience / 2 if one["user"]["pedestrians"] else weights.patience
    stake["patience"] = patience - one["user"]["waited"]
    stake["longest_wait"] = np.inf
    stake["in_the_way"] = _IN_THE_WAY * (_TIGHT_BLOCK / max(route["block"], _TIGHT_BLOCK)) ** 2
    stake["in_the_way"] /= _cars_worth(one["user"], weights)
    stake["price_row"] = route["onward"]
    has_priority = one["user"]["riders"] > 0 and _cars_worth(one["user"], weights) > 1  # and so meets no car's red
    if route["onward"] == NOWHERE or has_priority:
        stake["price_row"] = 2 * weights.movements
    elif route["onward"] == UNKNOWN:
        stake["price_row"] = weights.movements + route["movement"]


@inlined_kernel
def cost_of(one: np.void, stake: np.void, passing: np.void, prices: Floats) -> float:
    cost = cost_of_passing(one, stake, one["due"], passing["in_its_green"], prices)
    if passing["miss_chance"] > 0:
        cost += passing["miss_chance"] * (cost_of_passing(one, stake, one["due"], passing["if_missed"], prices) - cost)
    return cost + _spillback_cost(stake, passing)


@inlined_kernel
def cost_of_passing(one: np.void, stake: np.void, due: float, time: float, prices: Floats) -> float:
    """The wait and the stop here, and what it meets at the next signal."""
    delay = time - due
    overdue = max(delay - stake["patience"], 0.0)
    waiting = min(delay + overdue * overdue / _PATIENCE_SCALE, stake["longest_wait"])
    waiting += stake["in_the_way"] * max(delay - _SLOWED, 0.0)
    price = prices[stake["price_row"], min(int(time + one["route"]["travel"]), prices.shape[1] - 1)]
    cost: float = stake["delay"] * (waiting + price) + stake["stop"] * min(delay / one["motion"]["halt_loss"], 1.0)
    return cost


@inlined_kernel
def _spillback_cost(stake: np.void, passing: np.void) -> float:
    """One that stands in the junction behind costs others as much as it loses there itself."""
    cost: float = stake["delay"] * passing["spillback"]
    return cost
