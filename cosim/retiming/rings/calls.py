"""How much green a controller's phases ask for, cycle by cycle, when arrivals are random."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.drivers import USUAL_DRIVER
from ...scenario.streets.model import RingPhase
from ..profiles import Traffic
from .cabinets import Cabinet, Wire

CYCLES = 10  # that stand for all
ENDLESS = 10_000  # s of green that a phase asks for which is not actuated
_START_UP = 1.0  # s of a green before its queue flows
_ON_DETECTOR = 1.0  # s for which a passing vehicle occupies one
_SHARED = 0.7  # of a lane's traffic that one phase must serve, where another serves it too
_LEFT_BY_RED = 0.5  # of a lane's right turns that do not get away on red
_SLOWEST = 0.25  # of its saturation flow at which a turn that yields leaves, if only at the end of the green
_MOST_EXTENSION = 3.0  # the exponent beyond which a gap is taken never to come


@dataclass(frozen=True)
class Calling:
    """The lanes whose detectors call one phase."""

    flow: Floats  # veh/s
    service: Floats  # s of green that each of those takes
    pooled: Floats  # lanes among which they can choose


def calling_lanes(cabinet: Cabinet, traffic: Traffic, wires: Mapping[int, Mapping[int, Wire]]) -> dict[str, Calling]:
    """By phase. `wires` are by the traffic's row and the column of a movement in it."""
    found = {}
    for phase in cabinet.controller.phases:
        lanes = []
        for row, own in wires.items():
            called = {column: wire for column, wire in own.items() if phase.name in {*wire.calls} & {*wire.greens}}
            flows = {column: _flow(traffic, row, column, wire) for column, wire in called.items()}
            if flow := sum(flows.values()):
                work = (flows[one] / _rate(traffic, row, one, wire.greens[phase.name]) for one, wire in called.items())
                lanes.append((flow, sum(work) / flow, traffic.pooled[row]))
        found[phase.name] = Calling(*np.array(lanes).reshape(-1, 3).T)
    return found


def _flow(traffic: Traffic, row: int, column: int, wire: Wire) -> float:
    flow = float(traffic.flow[row] * traffic.share[row, column])
    if traffic.red_flow[row, column] and traffic.share[row, column] == 1:
        flow *= _LEFT_BY_RED
    return flow * _SHARED if len(wire.greens) > 1 else flow


def _rate(traffic: Traffic, row: int, column: int, letter: str) -> float:
    """Vehicles a second of green."""
    lanes = traffic.opposing[row, column]
    opposed = traffic.flow[lanes] @ traffic.opposing_share[row, column] if letter == "g" else 0.0
    return float(traffic.saturation[row, column] * max(math.exp(-2 * USUAL_DRIVER.critical_gap * opposed), _SLOWEST))


def greens_asked(
    phase: RingPhase, calling: Calling, pedestrians: float, period: int, is_actuated: bool, order: int
) -> tuple[Ints, Ints]:
    """For each of the cycles: the green that the phase needs, and that which it takes whatever its split. `order` is a
    seed for which cycles are its busy ones."""
    from scipy.special import ndtri

    random = np.random.default_rng(order)
    busyness, chance = ((random.permutation(CYCLES) + 0.5) / CYCLES for _ in range(2))
    arriving, in_all = calling.flow * period, float(calling.flow.sum())
    is_called = (busyness > math.exp(-in_all * period)) | (phase.recall != "none") | (not is_actuated)
    walks = phase.walks_unasked | (chance > math.exp(-pedestrians * period / 3600))
    must = np.maximum(is_called * phase.min_green, walks * (phase.walk + phase.pedestrian_clearance))
    if not is_actuated:
        return np.full(CYCLES, ENDLESS), np.ceil(must).astype(np.int64)
    vehicles = arriving + np.outer(ndtri(busyness), np.sqrt(arriving / calling.pooled))
    queue = (np.maximum(vehicles - 1, 0.0) * calling.service).max(axis=1, initial=0.0)
    need = is_called * (_START_UP + queue + _extension(phase.passage + _ON_DETECTOR, in_all))
    return np.round(np.maximum(need, must)).astype(np.int64), np.ceil(must).astype(np.int64)


def mean_need(calling: Calling, period: int) -> float:
    """The seconds of green in which the busiest lane's mean traffic leaves."""
    return _START_UP + float((calling.flow * period * calling.service).max(initial=0.0))


def _extension(gap: float, flow: float) -> float:
    """The mean seconds until random arrivals have left a gap of that length."""
    return math.expm1(min(flow * gap, _MOST_EXTENSION)) / flow if flow else gap
