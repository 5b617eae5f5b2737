"""What a signal can show if it is steered as a real controller is: by holding, forcing off and omitting its own phases.

A stage is then one phase of each ring between two barriers. Rings only move forward and cross a barrier together, and
every cycle passes through the main phases' barrier. A signal without rings has its program's stages for one ring.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeVar

from ..network import Network, Signal

_T = TypeVar("_T")


class OwnOrder(NamedTuple):
    stages: list[frozenset[int]]  # their groups, by the network's numbers
    follows: list[list[bool]]  # [a][b]: b may come straight after a


class _Place(NamedTuple):
    barrier: int
    positions: tuple[int, ...]  # in each ring


def own_order_of(signal: Signal) -> OwnOrder:
    barriers = _barriers(signal)
    places: dict[frozenset[int], list[_Place]] = {}
    for side, rings in enumerate(barriers):
        for positions in product(*(range(len(ring)) for ring in rings)):
            groups = frozenset(
                group for ring, position in zip(rings, positions, strict=True) for group in ring[position]
            )
            if groups:
                places.setdefault(groups, []).append(_Place(side, positions))
    first = min(place.barrier for own in places.values() for place in own)
    follows = [
        [any(_follows(*pair, first) for pair in product(a, b)) for b in places.values()] for a in places.values()
    ]
    return OwnOrder(list(places), follows)


def _barriers(signal: Signal) -> list[tuple[tuple[tuple[int, ...], ...], ...]]:
    """Where one ring runs alone, there is as good as a barrier after each of its phases."""
    barriers: list[tuple[tuple[tuple[int, ...], ...], ...]] = []
    for rings in signal.rings or [(_stages_as_ring(signal),)]:
        if len(rings) == 1:
            barriers += [((phase,),) for phase in rings[0]]
        else:
            barriers.append(rings)
    return barriers


def _stages_as_ring(signal: Signal) -> tuple[tuple[int, ...], ...]:
    """From the longest on, which is taken for the main one."""
    first = max(range(len(signal.stages)), key=lambda place: signal.stages[place].duration)
    return tuple(stage.groups for stage in (*signal.stages[first:], *signal.stages[:first]))


def _follows(before: _Place, after: _Place, first: int) -> bool:
    if after.barrier != before.barrier:
        return after.barrier > before.barrier or after.barrier == first
    return all(later >= earlier for earlier, later in zip(before.positions, after.positions, strict=True))


def within_own_phases(network: Network) -> Network:
    """With the rule that groups are green together only where one of the signal's own stages has both."""
    signals = (_within(network, signal) if signal.controllable else signal for signal in network.signals)
    return replace(network, signals=tuple(signals))


def _within(network: Network, signal: Signal) -> Signal:
    stages, own = own_order_of(signal).stages, range(len(signal.groups))
    served = frozenset().union(*stages)

    def is_parted(a: int, b: int) -> bool:
        pair = {signal.groups[a], signal.groups[b]}
        return signal.compatible[a][b] and pair <= served and not any(pair <= stage for stage in stages)

    def change(a: int) -> float:
        """The least that it takes before any rival."""
        times = (signal.intergreen[a][b] for b in own if not signal.compatible[a][b])
        return min(times, default=network.groups[signal.groups[a]].yellow)

    def where_parted(matrix: tuple[tuple[_T, ...], ...], value: Callable[[int], _T]) -> tuple[tuple[_T, ...], ...]:
        return tuple(tuple(value(a) if is_parted(a, b) else matrix[a][b] for b in own) for a in own)

    return replace(
        signal,
        compatible=where_parted(signal.compatible, lambda _: False),
        intergreen=where_parted(signal.intergreen, change),
        traps=where_parted(signal.traps, lambda _: False),
    )
