"""Every display of an actuated controller, and the number by which its logic asks for it.

Each ring has a code for its phase and interval, and a display's number has three digits for each ring.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

from ...model.errors import InputError
from .heads import Heads, Showing
from .model import RingPhase

RING_BASE = 1000
_MOST_DISPLAYS = 20_000  # SUMO takes seconds to load as many; eight phases with walks have 128


class Displays:
    """A phase's code is `green[name]`, or 1 more during its walk. In its yellow it is `yellow[name]` plus the
    `weights[name]` of the phases that come next, and in its red clearance 1 more. A ring at rest has 0. While its
    vehicles wait for a leading walk, `leading[name]` stands in the place of `green[name]`."""

    def __init__(self, heads: Heads) -> None:
        self._heads, self._controller = heads, heads.controller
        self.rings = sorted({phase.ring for phase in self._controller.phases})
        self.green: dict[str, int] = {}
        self.leading: dict[str, int] = {}
        self.yellow: dict[str, int] = {}
        self.weights: dict[str, dict[str, int]] = {}
        self._codes: dict[str, dict[int, Showing]] = {}
        for ring in self.rings:
            code = 1
            for phase in self._controller.phases:
                if phase.ring == ring:
                    code = self._number(phase, code)
            if code > RING_BASE:
                raise self._too_many()

    def _number(self, phase: RingPhase, code: int) -> int:
        """Give a phase its codes from this one on, and return the first that is still free."""
        name = phase.name
        self.green[name], self.yellow[name], self.weights[name] = code, code + 2, {}
        codes = self._codes[name] = {code: Showing("green")}
        if self._heads.walked(name):
            codes[code + 1] = Showing("green", walk=True)
        partners, weight = self._partners(phase), 2
        for in_ring in partners:
            self.weights[name] |= {other: weight * place for place, other in enumerate(in_ring, 1)}
            weight *= len(in_ring) + 1
        for chosen in product(*(["", *in_ring] for in_ring in partners)):
            following = tuple(filter(None, chosen))
            yellow = self.yellow[name] + sum(self.weights[name][other] for other in following)
            codes[yellow] = Showing("yellow", followed_by=following)
            codes[yellow + 1] = Showing("red clearance", followed_by=following)
        if phase.leading_walk:
            leading = self.leading[name] = max(codes) + 1
            codes |= {leading: Showing("leading walk"), leading + 1: Showing("leading walk", walk=True)}
        return max(codes) + 1

    def _partners(self, phase: RingPhase) -> list[list[str]]:
        """By ring, the phases that can follow it and keep one of its links green."""
        alike = {
            other
            for head in self._heads.vehicles
            for other, letter in head.greens.items()
            if letter == head.greens.get(phase.name)
        }
        following = [one for one in self._controller.phases if one.name in alike and not phase.runs_with(one)]
        following = [one for one in following if not one.leading_walk]
        return [[one.name for one in following if one.ring == ring] for ring in self.rings]

    def states(self) -> dict[int, str]:
        """SUMO's state for each display's number."""
        options = [[list(self._options(ring)) for ring in barrier] for barrier in self._controller.barriers]
        if sum(prod(map(len, barrier)) for barrier in options) > _MOST_DISPLAYS:
            raise self._too_many()
        return {
            sum(number for number, _ in chosen): self._heads.state({k: v for _, one in chosen for k, v in one.items()})
            for barrier in options
            for chosen in product(*barrier)
        }

    def _options(self, ring: Sequence[RingPhase]) -> Iterator[tuple[int, dict[str, Showing]]]:
        yield 0, {}
        for phase in ring:
            for code, showing in self._codes[phase.name].items():
                yield code * self.factor(phase.ring), {phase.name: showing}

    def factor(self, ring: int) -> int:
        return int(RING_BASE ** self.rings.index(ring))

    def _too_many(self) -> InputError:
        return InputError(f"signal {self._controller.id} has too many rings and overlaps to run actuated")
