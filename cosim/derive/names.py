"""What an engineer calls the intersections, streets and movements."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ..field.compass import bound_of
from ..model.network import Link, Network
from .programs import MOVEMENTS_KEY, NAME_KEY, UNITS_KEY, Program

_TURNS = {"s": "T", "l": "L", "L": "L", "r": "R", "R": "R", "t": "U", "T": "U"}  # by SUMO's letter


def with_names(network: Network, programs: Mapping[str, Program], streets: Mapping[str, str]) -> Network:
    """A scenario that cosim built states them. Otherwise they follow from the edges' `streets` and their headings."""
    noted = [programs[one.id].parameters if one.id in programs else {} for one in network.signals]
    stated = [parameters.get(MOVEMENTS_KEY, "").split() for parameters in noted]
    links = tuple(replace(link, name=_name_of(network, link, stated[link.signal])) for link in network.links)
    junctions = _intersections(network, [parameters.get(NAME_KEY, "").split("|") for parameters in noted], streets)
    approaches = tuple(
        replace(one, street=streets[one.id], intersection=name)
        for one, name in zip(network.approaches, junctions, strict=True)
    )
    first = {approach.signal: approach.intersection for approach in reversed(approaches)}
    signals = tuple(replace(signal, name=first.get(number, "")) for number, signal in enumerate(network.signals))
    is_us = any(parameters.get(UNITS_KEY) == "us" for parameters in noted)
    return replace(network, links=links, signals=signals, approaches=approaches, units="us" if is_us else "metric")


def _intersections(network: Network, stated: list[list[str]], streets: Mapping[str, str]) -> list[str]:
    """Of each approach. A name that several signals would have gets the signal's id."""
    meeting: defaultdict[int, dict[str, None]] = defaultdict(dict)
    for approach in (one for one in network.approaches if streets[one.id]):
        meeting[approach.signal][streets[approach.id]] = None
    own = {
        link.approach: stated[link.signal][link.index]
        for link in network.links
        if link.index < len(stated[link.signal])
    }
    names = [
        (own.get(number) or " & ".join(meeting[one.signal]), one.signal)
        for number, one in enumerate(network.approaches)
    ]
    signals = Counter(name for name, _ in set(names))
    return [f"{name} ({network.signals[signal].id})" if name and signals[name] > 1 else name for name, signal in names]


def _name_of(network: Network, link: Link, stated: list[str]) -> str:
    if link.approach < 0:
        return ""
    if link.index < len(stated) and stated[link.index][0].isalpha():
        return stated[link.index]
    (back_x, back_y), (x, y) = network.lanes[network.approaches[link.approach].stop_lanes[0]].shape[-2:]
    return bound_of(math.degrees(math.atan2(x - back_x, y - back_y))) + _TURNS.get(link.direction, "T")
