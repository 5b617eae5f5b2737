"""The road from one counted stop line to the next, and what must come or go on it for both counts to hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..streets.model import Movement, Road, length_of
from .capacity import Key

OVERLOADED = 1.2  # volume over capacity, from which a movement's volume is plainly more than can get through
_FROM_DRIVEWAYS = 0.2  # of an approach's volume, from which its driveways are what overloads it


@dataclass(eq=False)
class Section:
    """The roads that lead through bends and uncounted nodes to one stop line, or out of the net."""

    last: str  # road
    heads: list[str] = field(default_factory=list)  # the roads on which it begins
    onward: list[Movement] = field(default_factory=list)  # at its end, if that is counted
    is_counted: bool = False
    supply: float = 0.0  # veh/h that come from the stop lines before it and are to go on
    demand: float = 0.0  # veh/h at its stop line
    is_cut: bool = False  # all that comes leaves, and all of its demand enters

    @property
    def entering(self) -> float:
        return self.demand if self.is_cut else max(self.demand - self.supply, 0.0)

    @property
    def leaving(self) -> float:
        return self.supply + self.entering - self.demand


class Sections:
    def __init__(
        self,
        roads: Mapping[str, Road],
        movements: Sequence[Movement],
        volumes: Mapping[Key, float],
        loads: Mapping[Key, float],
    ) -> None:
        self._roads, self._loads = roads, loads
        counted = {node for (node, _), volume in volumes.items() if volume}
        passing: dict[str, list[Movement]] = {}
        for movement in movements:
            if movement.node not in counted:
                passing.setdefault(movement.origin, []).append(movement)
        self._next = {road: way.target for road, own in passing.items() if (way := _straight_on(own))}
        self.all: dict[str, Section] = {}
        self.of: dict[str, Section] = {}  # by road
        continued = set(self._next.values())
        for name in roads:
            last = self.roads_from(name)[-1]
            section = self.of[name] = self.all.setdefault(last, Section(last, is_counted=roads[last].end in counted))
            if name not in continued:
                section.heads.append(name)
        for movement in movements:
            if volume := volumes.get((movement.node, movement.name), 0.0):
                self.of[movement.origin].onward.append(movement)
                self.of[movement.origin].demand += volume
                if not self.is_overloaded(movement):
                    self.of[movement.target].supply += volume
        for section in self.all.values():
            from_driveways = section.supply > 0 and section.entering > _FROM_DRIVEWAYS * section.demand
            section.is_cut = from_driveways and any(map(self.is_overloaded, section.onward))

    def is_overloaded(self, movement: Movement) -> bool:
        return self._loads.get((movement.node, movement.name), 0.0) > OVERLOADED

    def roads_from(self, road: str) -> list[str]:
        """To the end of its section."""
        chain = [road]
        while (following := self._next.get(chain[-1])) and following not in chain:
            chain.append(following)
        return chain

    def longest(self, roads: Sequence[str]) -> str:
        return max(roads, key=lambda name: length_of(self._roads[name].line))


def _straight_on(movements: Sequence[Movement]) -> Movement | None:
    """What traffic does where nothing is counted."""
    ways = [one for one in movements if one.turn == "T"] or [one for one in movements if one.turn != "U"]
    return ways[0] if len(ways) == 1 else None
