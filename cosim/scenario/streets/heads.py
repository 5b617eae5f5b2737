"""What each link of a controller shows, given the state of its phases."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations, product
from typing import Literal, NamedTuple

from .legs import crosses, in_conflict
from .model import Controller, Crosswalk, Movement, Streets

_RANK = {"T": 3, "R": 2, "L": 1, "U": 0}  # of two that are green together, the lower yields
_ON_RED = {"wait": "r", "stop": "s", "yield": "g"}


class Showing(NamedTuple):
    """The state of a phase that is running."""

    interval: Literal["leading walk", "green", "yellow", "red clearance"]
    walk: bool = False
    followed_by: Collection[str] = ()  # in its change: a link that one of these serves alike stays green


@dataclass(frozen=True)
class Head:
    """The light of one lane of a movement."""

    movement: Movement
    greens: Mapping[str, str]  # by phase: G, or g where it must yield
    is_held: bool = False  # it waits for its green, although it is allowed to turn on red

    def letter(self, running: Mapping[str, Showing]) -> str:
        """An arrow has its yellow and its clearance before the turn may go on yielding."""
        resting = "r" if self.is_held else _ON_RED[self.movement.on_red]
        for green in "Gg":
            own = [running[phase] for phase, letter in self.greens.items() if letter == green and phase in running]
            own = [shown for shown in own if shown.interval != "leading walk"]
            goes_on = any(self.greens.get(phase) == green for shown in own for phase in shown.followed_by)
            intervals = {shown.interval for shown in own}
            if goes_on or "green" in intervals:
                return green
            if intervals:
                return "y" if "yellow" in intervals and resting != "g" else resting
        return resting


def held_turns(streets: Streets) -> Iterator[tuple[str, str]]:
    """The node of each right turn that loses its turn on red, always or at times."""
    for controller in streets.controllers:
        heads = Heads(streets, controller)
        for right in dict.fromkeys(heads.held):
            yield right.node, f"{right.name} does not turn on red: in SUMO it would lock with the oncoming left turn"
        for right, left in heads.side_by_side:
            yield right.node, f"{right.name} does not turn on red while {left.name} has a green"


class Heads:
    """A controller's links, in the order of SUMO's state: the movements' lanes, then the crosswalks."""

    def __init__(self, streets: Streets, controller: Controller) -> None:
        self.streets, self.controller, self._roads = streets, controller, streets.roads
        self.movements = [movement for movement in streets.movements if movement.node in controller.nodes]
        self.crosswalks = [crosswalk for crosswalk in streets.crosswalks if crosswalk.node in controller.nodes]
        self._by_lane = streets.conflicts_by_lane
        self.vehicles = [head for movement in self.movements for head in self._heads(movement)]
        self.held = list(self._locking_turns())
        self.vehicles = [replace(head, is_held=head.movement in self.held) for head in self.vehicles]
        self._conflicts_on_red = {  # by place in the state
            place: [other for other, theirs in enumerate(self.vehicles) if self._meets(head.movement, theirs.movement)]
            for place, head in enumerate(self.vehicles)
            if head.movement.on_red == "stop"
        }
        self.side_by_side = list(self._turns_side_by_side())
        self._places_side_by_side = [
            places
            for right, left in self.side_by_side
            for places in product(self._places_of(right), self._places_of(left))
        ]

    def is_used(self, crosswalk: Crosswalk) -> bool:
        """Whether its walk ever shows."""
        return self.controller.shows_walk(crosswalk)

    def walked(self, phase: str) -> dict[int, Crosswalk]:
        """A phase's crosswalks, by their place in the state."""
        return {index: one for index, one in enumerate(self.crosswalks, len(self.vehicles)) if one.phase == phase}

    def state(self, running: Mapping[str, Showing], only_used: bool = False) -> str:
        walking = [
            one
            for one in self.crosswalks
            if one.phase in running and running[one.phase].walk and (self.is_used(one) or not only_used)
        ]
        walked = list(filter(self.is_used, walking))
        letters = []
        for head in self.vehicles:
            letter = head.letter(running)
            meets_walkers = letter == "G" and any(crosses(head.movement, one) for one in walked)
            letters.append("g" if meets_walkers else letter)
        for (
            place,
            conflicts,
        ) in self._conflicts_on_red.items():  # two that waited for each other would never go
            if letters[place] == "s" and any(letters[other] in "gs" for other in conflicts):
                letters[place] = "r"
        for right, left in self._places_side_by_side:
            if letters[right] == "s" and letters[left] in "Gg":
                letters[right] = "r"
        return "".join(letters) + "".join("G" if one in walking else "r" for one in self.crosswalks)

    def on_red(self) -> str:
        """What each link shows when it has no green."""
        return "".join(letter if letter == "s" else "r" for letter in self.state({}))

    def yields_to_vehicles(self, movement: Movement) -> bool:
        """Whether it has a green in which it must find a gap."""
        ahead = (other for phase in movement.phases for other in self._outranking(movement, phase))
        return any(self._meets(movement, other) for other in ahead)

    def reversed_priorities(self) -> Iterator[tuple[Movement, Movement]]:
        """Each movement that passes the signal, as a channelised turn does, with one that it must let go first."""
        for passing, signalled in permutations(self.movements, 2):
            if passing.on_red == "yield" and signalled.on_red != "yield" and self._meets(passing, signalled):
                yield passing, signalled

    def _locking_turns(self) -> Iterator[Movement]:
        """Each turn on red that never has the right of way, and meets an oncoming left turn that has an arrow and also
        yields. SUMO keeps one order between the two, arrow or not, and they lock if each waits for the other inside the
        junction. So the turn on red is `held`."""
        letters = {head.movement: set(head.greens.values()) for head in self.vehicles}
        for right, left in permutations(self.movements, 2):
            moves_on_red = right.on_red == "stop" and "G" not in letters[right]
            if moves_on_red and letters[left] == {"G", "g"} and self._meets(right, left):
                yield right

    def _turns_side_by_side(self) -> Iterator[tuple[Movement, Movement]]:
        """Each turn on red that yields in its own green, as to pedestrians, with a yielding left turn into another lane
        of its road. If the right turn ever goes on red during the other's green, netconvert has it give way to that
        turn at all times. It would then stand through its green, for as long as a left turn waits for a gap."""
        yielding = [head.movement for head in self.vehicles if "g" in head.greens.values() and not head.is_held]
        for right, left in permutations(dict.fromkeys(yielding), 2):
            is_pair = right.on_red == "stop" and left.turn == "L" and in_conflict(right, left, self._roads)
            if is_pair and not self._meets(right, left) and self._can_go_on_red_during(right, left):
                yield right, left

    def _can_go_on_red_during(self, right: Movement, left: Movement) -> bool:
        """Whether the left turn has a phase that may be green without one of the right turn's own."""
        return not set(left.phases) <= set(right.phases)

    def _places_of(self, movement: Movement) -> list[int]:
        return [place for place, head in enumerate(self.vehicles) if head.movement == movement]

    def _meets(self, one: Movement, other: Movement) -> bool:
        """Whether SUMO has the two watch for each other. A U-turn yields to all, and nobody watches for it."""
        lanes = [{lane for _, lane in movement.lanes} for movement in (one, other)]
        are_apart = self._by_lane and one.target == other.target and lanes[0].isdisjoint(lanes[1])
        return other.turn != "U" and not are_apart and in_conflict(one, other, self._roads)

    def _heads(self, movement: Movement) -> list[Head]:
        greens = self._greens(movement)
        yielding = dict.fromkeys(greens, "g")
        is_yielding_right = movement.turn == "R" and "g" in greens.values()
        if movement.on_red == "yield" or (is_yielding_right and not self._keeps_arrow(movement)):
            greens = yielding
        return [Head(movement, yielding if movement.merges(place) else greens) for place in range(len(movement.lanes))]

    def _greens(self, movement: Movement) -> dict[str, str]:
        return {phase: "g" if self._must_yield(movement, phase) else "G" for phase in movement.phases}

    def _keeps_arrow(self, right: Movement) -> bool:
        """If the oncoming left turn also has both kinds of green, SUMO would have each wait for the other."""
        conflicts = (other for other in self.movements if self._meets(right, other))
        return bool(right.protected) and all(set(self._greens(other).values()) != {"G", "g"} for other in conflicts)

    def _must_yield(self, movement: Movement, name: str) -> bool:
        together = self._running_with(name)
        if any(one.phase in together and self.is_used(one) and crosses(movement, one) for one in self.crosswalks):
            return True
        return bool(self._outranking(movement, name))

    def _running_with(self, name: str) -> list[str]:
        phase = self.controller.phase(name)
        return [other.name for other in self.controller.phases if phase.runs_with(other)]

    def _outranking(self, movement: Movement, name: str) -> list[Movement]:
        """The movements that have the right of way over it during this phase."""
        together, standing = self._running_with(name), self._standing(movement, name)
        return [
            other
            for other in self.movements
            for theirs in other.phases
            if theirs in together and other.on_red != "yield"
            if self._standing(other, theirs) > standing and in_conflict(movement, other, self._roads)
        ]

    def _standing(self, movement: Movement, phase: str) -> tuple[bool, int, int]:
        has_right_of_way = movement.turn == "T" or phase in movement.protected
        return has_right_of_way, _RANK[movement.turn], -self.movements.index(movement)
