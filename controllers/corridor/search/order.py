"""Keeping a plan to the order of a signal's own phases."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from cosim import Ints, SignalRules, inner_kernel

from .moves import insert_stage, remove_stage
from .stages import MOST_STAGES, Lights


class Order(NamedTuple):
    """Stages go by their places in the catalogue."""

    onward: Ints  # [a, b] the stage after a on the shortest way to b; without rows if any order will do
    showing: Ints  # (1) the stage that the lights are in, or are bound for


def any_order() -> Order:
    return Order(np.empty((0, 0), dtype=np.int64), np.zeros(1, dtype=np.int64))


def own_order(rules: SignalRules) -> tuple[Ints, Order]:
    """The catalogue, and its order."""
    stages, follows = rules.own_order
    ways = dict(nx.all_pairs_shortest_path(nx.DiGraph(follows)))
    places = range(len(stages))
    onward = [[ways[a].get(b, [a, b])[1] if a != b else b for b in places] for a in places]
    return stages, Order(np.array(onward), np.zeros(1, dtype=np.int64))


def note_showing(order: Order, catalogue: Ints, lights: Lights) -> None:
    """Of the stages that fit the lights equally well, it is the one that it was, or else one that can follow that."""
    going_on = SignalRules.bits(lights.binding["open"] & lights.rules.groups["switched"])
    before = int(order.showing[0])

    def misfit(place: int) -> tuple[int, int, bool, bool]:
        stage = int(catalogue[place])
        lacking, further = going_on & ~stage, stage & ~going_on & ~lights.walks
        return lacking.bit_count(), further.bit_count(), place != before, order.onward[before, place] != place

    if going_on & ~lights.walks:
        order.showing[0] = min(range(len(catalogue)), key=misfit)


@inner_kernel
def drop_passed(plan: np.void, catalogue: Ints, order: Order) -> None:
    """Drop the first stages if they are over and the lights have moved on, or it would take a whole cycle to them."""
    while len(order.onward) and plan["count"] > 1 and plan["ends"][0] <= 0:
        first = _place_of(plan["stages"][0], catalogue)
        if order.onward[order.showing[0], first] == first and plan["stages"][1] != catalogue[order.showing[0]]:
            return
        remove_stage(plan, 0)


@inner_kernel
def put_in_order(plan: np.void, catalogue: Ints, order: Order) -> None:
    """Put in the stages that must come between those of the plan, each for its minimum green."""
    before, place = order.showing[0], 0
    while len(order.onward) and place < plan["count"]:
        wanted = _place_of(plan["stages"][place], catalogue)
        before = order.onward[before, wanted]
        if before != wanted:
            if plan["count"] == MOST_STAGES:
                remove_stage(plan, MOST_STAGES - 1)
            insert_stage(plan, place, catalogue[before], plan["ends"][place - 1] if place else 0.0)
        plan["stages"][place] = catalogue[before]
        place += 1


@inner_kernel
def _place_of(stage: int, catalogue: Ints) -> int:
    """That of the stage which is most like it."""
    best, least = 0, 64
    for place in range(len(catalogue)):
        unlike, differences = catalogue[place] ^ stage, 0
        while unlike:
            unlike &= unlike - 1
            differences += 1
        if differences < least:
            best, least = place, differences
    return best
