"""What does not move: roads, and the bars at the stop lines."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.network import Lane, Link, Network


@dataclass(frozen=True)
class Bar:
    """Where a link's light is drawn: its part of the stop line."""

    signal: int
    index: int  # position in the signal's state string
    ends: Floats  # (2, 2) m


def roads(network: Network) -> list[Lane]:
    """The lanes that can be drawn as a line. The shape of a pavement's corner is an outline instead."""
    signalled = {lane for link in network.links for lane in (*link.via, link.to_lane)}
    drawn = (lane for number, lane in enumerate(network.lanes) if lane.cars or not lane.internal or number in signalled)
    return [lane for lane in drawn if len(lane.shape) > 1]


def bars(network: Network) -> list[Bar]:
    """The links of one lane share its stop line, in the order of their turns. A crossing has a bar at its start."""
    sharing: defaultdict[tuple[int, bool], list[Link]] = defaultdict(list)
    for link in network.links:
        crossing = link.approach < 0
        sharing[link.to_lane if crossing else link.from_lane, crossing].append(link)
    found = []
    for (number, crossing), links in sharing.items():
        lane = network.lanes[number]
        right, left = _across(lane.shape[::-1] if crossing else lane.shape, lane.width)
        cuts = np.linspace(right, left, len(links) + 1)
        for place, link in enumerate(sorted(links, key=_leftness)):
            found.append(Bar(link.signal, link.index, cuts[place : place + 2]))
    return found


def centres(network: Network) -> dict[int, Floats]:
    """The middle of each signal's stop lines, by the signal's number."""
    points = defaultdict(list)
    for bar in bars(network):
        points[bar.signal].append(bar.ends.mean(axis=0))
    return {signal: np.mean(own, axis=0) for signal, own in sorted(points.items())}


def street_names(network: Network) -> list[tuple[str, Floats]]:
    """For each approach with a name, the last two points of its kerb lane."""
    named = (approach for approach in network.approaches if approach.street)
    return [(one.street, np.array(network.lanes[one.stop_lanes[0]].shape[-2:])) for one in named]


def _leftness(link: Link) -> int:
    return "rRsLlt".find(link.direction)


def _across(shape: tuple[tuple[float, float], ...], width: float) -> tuple[Floats, Floats]:
    """The right and the left corner at the end of a line."""
    end = np.array(shape[-1])
    before = next((point for point in reversed(shape) if point != shape[-1]), None)
    along = np.array([1.0, 0.0]) if before is None else end - before
    leftward = np.array([-along[1], along[0]]) / np.hypot(*along)
    return end - leftward * width / 2, end + leftward * width / 2
