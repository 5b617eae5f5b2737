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
    approaches = tuple(replace(one, street=streets[one.id]) for one in network.approaches)
    meeting: defaultdict[int, dict[str, None]] = defaultdict(dict)
    for approach in (one for one in approaches if one.street):
        meeting[approach.signal][approach.street] = None
    names = [own.get(NAME_KEY) or " & ".join(meeting[number]) for number, own in enumerate(noted)]
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    signals = [
        replace(signal, name=f"{name} ({signal.id})" if name in repeated else name)
        for signal, name in zip(network.signals, names, strict=True)
    ]
    stated = [parameters.get(MOVEMENTS_KEY, "").split() for parameters in noted]
    links = tuple(replace(link, name=_name_of(network, link, stated[link.signal])) for link in network.links)
    is_us = any(parameters.get(UNITS_KEY) == "us" for parameters in noted)
    units = "us" if is_us else network.units
    return replace(network, links=links, signals=tuple(signals), approaches=approaches, units=units)


def _name_of(network: Network, link: Link, stated: list[str]) -> str:
    if link.approach < 0:
        return ""
    if link.index < len(stated) and stated[link.index][0].isalpha():
        return stated[link.index]
    (back_x, back_y), (x, y) = network.lanes[network.approaches[link.approach].stop_lanes[0]].shape[-2:]
    return bound_of(math.degrees(math.atan2(x - back_x, y - back_y))) + _TURNS.get(link.direction, "T")
