"""A corridor's two directions, and the bands in which a vehicle at the speed limit meets only greens."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.network import Network
from .demand import Demand, Stream
from .movements import MovementLinks
from .timing_sheets import TimingSheet

_TICK = 0.1  # s
_STRAIGHT = "sLR"  # SUMO's directions, with the slight turns

Streams = Mapping[tuple[MovementLinks, MovementLinks], Stream]


@dataclass(frozen=True)
class StopLine:
    signal: str
    place: int  # in the signal's state, of its through movement
    distance: float  # m along the corridor, in its first direction
    time: float  # s from the route's first stop line, at the speed limits


class Band(NamedTuple):
    lines: Sequence[StopLine]
    start: float  # s of the simulation, modulo the cycle, at its first stop line
    width: float  # s
    cycle: float  # s


def main_routes(network: Network, demand: Demand) -> list[list[StopLine]]:
    """The busiest way straight through the signals, and the way back; none where no two signals are linked."""
    streams = {
        pair: stream
        for pair, stream in demand.streams.items()
        if all(network.links[movement[0]].direction in _STRAIGHT for movement in pair)
    }
    if not streams:
        return []
    chains = [_chain(streams, pair) for pair in streams]
    forward = max(chains, key=lambda chain: sum(streams[pair].flow for pair in pairwise(chain)))
    routes = [_stop_lines(network, streams, forward)]
    signals = {network.links[movement[0]].signal for movement in forward}
    against = set(pairwise(network.links[movement[0]].signal for movement in reversed(forward)))

    def flow_against(chain: Sequence[MovementLinks]) -> float:
        pairs = (pair for pair in pairwise(chain) if tuple(network.links[one[0]].signal for one in pair) in against)
        return sum(streams[pair].flow for pair in pairs) if {*chain}.isdisjoint(forward) else 0.0

    if flow_against(back := max(chains, key=flow_against)):
        shared = [place for place, movement in enumerate(back) if network.links[movement[0]].signal in signals]
        lines = _stop_lines(network, streams, back[shared[0] : shared[-1] + 1])
        first = [line for line in routes[0] if line.signal == lines[0].signal][-1].distance
        first += network.links[back[shared[0]][0]].length
        routes.append([replace(line, distance=first - line.distance) for line in lines])
    return routes


def _chain(streams: Streams, pair: tuple[MovementLinks, MovementLinks]) -> list[MovementLinks]:
    """These two movements, with the busiest ones after and before them."""
    chain = list(pair)
    while onward := [one for one in streams if one[0] == chain[-1] and one[1] not in chain]:
        chain.append(max(onward, key=lambda one: streams[one].flow)[1])
    while before := [one for one in streams if one[1] == chain[0] and one[0] not in chain]:
        chain.insert(0, max(before, key=lambda one: streams[one].flow)[0])
    return chain


def _stop_lines(network: Network, streams: Streams, chain: Sequence[MovementLinks]) -> list[StopLine]:
    lines, distance, time = [], 0.0, 0.0
    for movement, following in zip(chain, [*chain[1:], None], strict=True):
        link = network.links[movement[0]]
        lines.append(StopLine(network.signals[link.signal].id, link.index, distance, time))
        if following:
            stream = streams[movement, following]
            distance += link.length + stream.distance
            time += link.length / link.speed + stream.free_time
    return lines


def sections_of(route: Sequence[StopLine], sheets: Mapping[str, TimingSheet]) -> Iterator[list[StopLine]]:
    """Each run of two or more stop lines whose signals have one cycle, or half of it."""
    section: list[StopLine] = []
    for line in route:
        if not _in_step([sheets[one.signal] for one in (*section, line)]):
            if len(section) > 1:
                yield section
            section = []
        section.append(line)
    if len(section) > 1:
        yield section


def _in_step(sheets: Sequence[TimingSheet]) -> bool:
    longest = max(sheet.cycle for sheet in sheets)
    return all(sheet.control != "free" and sheet.cycle in (longest, longest / 2) for sheet in sheets)


def band_of(lines: Sequence[StopLine], sheets: Mapping[str, TimingSheet]) -> Band:
    """The widest, with each phase at its full split. The signals must be in step."""
    cycle = max(sheets[line.signal].cycle for line in lines)
    leaving = (np.arange(round(cycle / _TICK)) + 0.5) * _TICK
    is_free = np.all(
        [_is_green(sheets[one.signal], one.place, leaving + one.time - lines[0].time) for one in lines], axis=0
    )
    if is_free.all() or not is_free.any():
        return Band(lines, 0.0, cycle if is_free.all() else 0.0, cycle)
    blocked = np.flatnonzero(~is_free)
    gaps = np.diff(blocked, append=blocked[0] + len(is_free)) - 1
    widest = int(gaps.argmax())
    return Band(lines, float((blocked[widest] + 1) * _TICK % cycle), round(float(gaps[widest]) * _TICK, 1), cycle)


def _is_green(sheet: TimingSheet, place: int, times: Floats) -> Bools:
    greens = [(times - sheet.origin - start) % sheet.cycle < length for start, length in sheet.greens.get(place, ())]
    return np.asarray(np.any(greens, axis=0)) if greens else np.ones(len(times), dtype=np.bool_)
