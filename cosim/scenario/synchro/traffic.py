"""Routes whose flows add up to the turning volumes.

Each is drawn by following the traffic from where it enters, turning in the shares of what is still to be placed.
Listing every route, as for a corridor description, would never end in a grid.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ..streets.model import Driveway, Flow, Movement, Road
from ..streets.stretches import longest, stretches_of
from .capacity import Key
from .sections import Section, Sections

_ROUTES_AN_ENTRY = 30  # about; each then carries a few vehicles a cycle at most
_LEAST_ROUTE = 3.0  # veh/h, unless less is left to place
_NEGLIGIBLE = 0.01  # veh/h
_BACKTRACKING = 0.001  # the weight of a turn towards a node that the route has passed
_LEAVES_AT, _ENTERS_AT = 0.1, 0.3  # of a section that is cut, so that the queue of those who enter holds up nobody

_ANYWHERE = Driveway(on_longest=True)


class _Route(NamedTuple):
    roads: tuple[str, ...]
    enters: Driveway | None
    leaves: Driveway | None
    heavy: int  # per cent


class Traffic:
    """`edge` has the nodes at the edge of the net, and `heavy` each movement's share of heavy vehicles."""

    def __init__(
        self,
        roads: Mapping[str, Road],
        sections: Sections,
        volumes: Mapping[Key, float],
        heavy: Mapping[Key, float],
        edge: Collection[str],
    ) -> None:
        self._roads, self._sections, self._heavy, self._edge = roads, sections, heavy, edge
        self._left = dict(volumes)
        self._leaving = {section: section.leaving for section in sections.all.values()}
        self._chance = random.Random(0)  # the same routes in every run: the seed varies the arrivals
        self._routes: dict[_Route, float] = defaultdict(float)
        for section in sections.all.values():
            self._place(section, section.entering)
        for section in sections.all.values():  # traffic that goes round a block, which no entry leads to
            self._place(section, sum(self._left[_key(movement)] for movement in section.onward))

    def flows(self, begin: float, end: float) -> Iterator[Flow]:
        for route, volume in self._routes.items():
            origin, destination = self._roads[route.roads[0]], self._roads[route.roads[-1]]
            start = f"{origin.start}-{origin.end}" if route.enters else origin.start.removesuffix("_outer")
            finish = f"{destination.start}-{destination.end}" if route.leaves else destination.end
            yield Flow(f"{start}_to_{finish}", route.roads, volume, begin, end, route.enters, route.leaves, route.heavy)

    def _place(self, section: Section, volume: float) -> None:
        most = max(volume / _ROUTES_AN_ENTRY, _LEAST_ROUTE)
        while volume > _NEGLIGIBLE and (movements := self._draw(section)):
            last = self._sections.of[movements[-1].target]
            counts_as_leaving = not self._sections.is_overloaded(movements[-1]) and self._leaving[last] > _NEGLIGIBLE
            limits = [self._left[_key(movement)] for movement in movements]
            if counts_as_leaving:
                limits.append(self._leaving[last])
            part = min(volume, most, *limits)
            for movement in movements:
                self._left[_key(movement)] -= part
            self._leaving[last] -= part * counts_as_leaving
            self._routes[self._route(section, movements)] += part
            volume -= part

    def _draw(self, section: Section) -> list[Movement]:
        """The counted movements of one route, which ends in the section after the last."""
        route: list[Movement] = []
        passed = set()
        while not route or not (section.is_cut or self._sections.is_overloaded(route[-1])):
            ways = [one for one in section.onward if self._left[_key(one)] > _NEGLIGIBLE and one not in route]
            weights = [self._left[_key(one)] * (_BACKTRACKING if self._leads_to(one) in passed else 1) for one in ways]
            leaving = max(self._leaving[section], 0.0) if route else 0.0
            if not ways or self._chance.random() * (leaving + sum(weights)) < leaving:
                break
            route += self._chance.choices(ways, weights)
            passed.add(route[-1].node)
            section = self._sections.of[route[-1].target]
        return route

    def _leads_to(self, movement: Movement) -> str:
        return "" if movement.turn == "U" else self._roads[self._sections.of[movement.target].last].end

    def _route(self, first: Section, movements: list[Movement]) -> _Route:
        sections = self._sections
        head = next((road for road in first.heads if self._roads[road].start in self._edge), None)
        roads, enters = sections.roads_from(head or next(iter(first.heads), first.last)), None
        if head is None:
            roads = roads[roads.index(sections.longest(roads)) :]
            enters = self._driveway(first, roads[0], _ENTERS_AT)
        for movement in movements[:-1]:
            roads += sections.roads_from(movement.target)
        last, rest, leaves = sections.of[movements[-1].target], sections.roads_from(movements[-1].target), None
        if last.is_counted:
            rest = rest[: rest.index(sections.longest(rest)) + 1]
            leaves = self._driveway(last, rest[-1], _LEAVES_AT)
        heavy = sum(self._heavy[_key(movement)] for movement in movements) / len(movements)
        return _Route((*roads, *rest), enters, leaves, round(heavy))

    def _driveway(self, section: Section, road: str, share: float) -> Driveway:
        if not section.is_cut:
            return _ANYWHERE
        return Driveway(True, share * max(longest(stretches_of(self._roads[road])).length, 0.0))


def _key(movement: Movement) -> Key:
    return movement.node, movement.name
