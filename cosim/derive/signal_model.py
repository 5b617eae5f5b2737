"""From a signal's connections and program to its groups, stages and rules."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, product
from typing import TypeVar

from ..model.network import Group, Signal, Sources, Stage
from .connections import Connection
from .offsets import stage_ends
from .programs import GREEN, ON_RED_KEY
from .signal_times import Figure, SignalTimes
from .timing import Timing

_TURN_NAMES = {"s": "through", "l": "left", "L": "left", "r": "right", "R": "right", "t": "U-turn"}
_KINDS = ("vehicle", "bicycle", "tram", "crossing")  # a group with several is of the first

_T = TypeVar("_T")
Foes = Callable[[Connection, Connection], bool]


def uncontrollable(signal_id: str, kind: str, reason: str) -> Signal:
    return Signal(signal_id, kind, (), (), (), (), (), "", "", "", reason)


def grouped(connections: Sequence[Connection], timing: Timing) -> list[list[Connection]]:
    """Links share a group if they show the same colours and share a lane, a movement or a place in the state."""
    colours = {one.index: timing.colours(one.index) for one in connections}
    label = list(range(len(connections)))
    for (first, one), (second, other) in combinations(enumerate(connections), 2):
        driven = "crossing" not in (one.kind, other.kind) and one.from_edge == other.from_edge
        related = driven and (one.from_lane == other.from_lane or one.to_edge == other.to_edge)
        if one.index == other.index or (related and colours[one.index] == colours[other.index]):
            label = [label[first] if mark == label[second] else mark for mark in label]
    return [[one for one, own in zip(connections, label, strict=True) if own == mark] for mark in dict.fromkeys(label)]


class SignalBuilder:
    """Builds one signal. Its groups are numbered from 0, and `members` are their connections."""

    def __init__(self, connections: Sequence[Connection], times: SignalTimes, cross: Foes) -> None:
        self._timing, self._times, self._cross = times.timing, times, cross
        self.members = grouped(connections, self._timing)
        self._numbers = range(len(self.members))
        self._colours = [self._timing.colours(members[0].index) for members in self.members]
        self._fixed = [len({colour == "G" for colour in colours}) == 1 for colours in self._colours]
        self._conflicts = self._matrix(self._conflicting_links)
        self._compatible = self._matrix(self._may_be_green_together)
        self._columns = [self._timing.letters(link) for link in range(len(self._timing.cycle[0].state))]
        for index in self._unsafe_merges():
            self._columns[index] = self._columns[index].replace("G", "g")
        self._protected = [_first(column, "GgOo") for column in self._columns]
        self._permissive = [_first(column, "gGoO") for column in self._columns]
        self._arrow_rivals = [self._settle_arrows(number) for number in self._numbers]

    def group(self, number: int, signal: int, links: tuple[int, ...]) -> Group:
        members, times = self.members[number], self._times
        kinds = {one.kind for one in members}
        kind = next(one for one in _KINDS if one in kinds)
        driven = [one for one in members if not one.path.walked]
        turns = "+".join(dict.fromkeys(_TURN_NAMES.get(one.direction, one.direction) for one in driven))
        if "crossing" in kinds:
            turns += "+crossing"
        name = f"crossing {members[0].to_edge}" if kind == "crossing" else f"{driven[0].from_edge} {turns}"
        arrows = [one for one in members if self._has_arrow(one.index)]
        min_arrow = times.min_arrow(arrows) if arrows else Figure(0.0, "program")
        min_green, yellow, min_red = times.min_green(members), times.yellow(members), times.min_red(members)
        return Group(
            signal=signal,
            name=name,
            links=links,
            kind=kind,
            min_green=min_green.seconds,
            yellow=yellow.seconds,
            fixed=self._fixed[number],
            min_red=min_red.seconds,
            red_amber=times.red_amber(members),
            min_arrow=min_arrow.seconds,
            sources=Sources(min_green.source, yellow.source, min_red.source, min_arrow.source),
        )

    def signal(self, signal_id: str, first_group: int, selected: bool) -> Signal:
        switched = [number for number in self._numbers if not self._fixed[number]]
        phases = self._timing.stages([one.index for n in switched for one in self.members[n]])
        driven = [one.index for n in switched for one in self.members[n] if one.kind != "crossing"]
        cycle, ends = stage_ends(self._timing, phases, driven)

        def green_in(state: str) -> tuple[int, ...]:
            return tuple(first_group + n for n in switched if state[self._index(n)] in GREEN)

        stages = tuple(Stage(green_in(one.state), one.duration, end) for one, end in zip(phases, ends, strict=True))
        intergreens = [self._intergreens(number) for number in self._numbers]
        return Signal(
            id=signal_id,
            program=self._timing.program.kind,
            groups=tuple(first_group + number for number in self._numbers),
            stages=stages,
            compatible=self._compatible,
            yields=self._matrix(self._yields),
            intergreen=self._matrix(lambda a, b: intergreens[a][b].seconds),
            protected="".join(self._protected),
            permissive="".join(self._permissive),
            red=self._timing.program.parameters.get(ON_RED_KEY) or "".join(map(self._red, self._columns)),
            excluded=self._exclusion(stages, switched) if selected else "not among the chosen signals",
            arrow_rivals=self._matrix(lambda a, b: b in self._arrow_rivals[a]),
            traps=self._matrix(self._is_trapped_by),
            intergreen_sources=self._matrix(lambda a, b: intergreens[a][b].source),
            cycle=cycle,
            rings=tuple(
                tuple(tuple(green_in(state) for state in ring) for ring in barrier)
                for barrier in self._timing.program.ring_states()
            ),
        )

    def _matrix(self, cell: Callable[[int, int], _T]) -> tuple[tuple[_T, ...], ...]:
        return tuple(tuple(cell(a, b) for b in self._numbers) for a in self._numbers)

    def _index(self, group: int) -> int:
        return self.members[group][0].index

    def _conflicting_links(self, a: int, b: int) -> list[tuple[Connection, Connection]]:
        pairs = product(self.members[a], self.members[b])
        return [
            (one, other) for one, other in pairs if one is not other and (one.joins(other) or self._cross(one, other))
        ]

    def _may_be_green_together(self, a: int, b: int) -> bool:
        shown_together = ("G", "G") in zip(self._colours[a], self._colours[b], strict=True)
        return a == b or shown_together or not self._conflicts[a][b]

    def _unsafe_merges(self) -> set[int]:
        """Where two lanes become one under the same light, drivers collide now and then unless one of them yields."""
        links, colours = [one for members in self.members for one in members], self._timing.colours
        merging = [one for one in links if one.merges_behind >= 0 and colours(one.index) == colours(one.merges_behind)]
        return {one.index for one in merging} - {one.index for one in links if one not in merging}

    def _has_arrow(self, index: int) -> bool:
        return self._protected[index] != self._permissive[index]

    def _settle_arrows(self, a: int) -> set[int]:
        """The groups that keep this one's arrow off. A link whose arrow could never show, or never need end, is given
        a single letter for its green."""
        arrow_rivals: set[int] = set()
        for index in {one.index for one in self.members[a] if self._has_arrow(one.index)}:
            opposing = {b for b in self._numbers if self._opposes_arrow(index, self._conflicts[a][b])}
            if not opposing:
                self._permissive[index] = self._protected[index]
            elif a in opposing or any(self._fixed[number] for number in (a, *opposing)):
                self._protected[index] = self._permissive[index]
            else:
                arrow_rivals |= opposing
        return arrow_rivals

    def _opposes_arrow(self, index: int, pairs: Iterable[tuple[Connection, Connection]]) -> bool:
        """Whether the program lets one of the other links be green with this one, but not with its arrow."""
        for one, other in pairs:
            letters = zip(self._columns[index], self._columns[other.index], strict=True)
            together = {own + theirs for own, theirs in letters if own in GREEN and theirs in GREEN}
            if one.index == index and together and ("gG" in together or not together & {"Gg", "GG"}):
                return True
        return False

    def _yields(self, a: int, b: int) -> bool:
        return any(
            self._permissive[one.index] == "g" and phase.state[one.index] == "g" and phase.state[other.index] in GREEN
            for one, other in self._conflicts[a][b]
            if self._cross(one, other)
            for phase in self._timing.shown
        )

    def _is_trapped_by(self, a: int, b: int) -> bool:
        if a == b or self._fixed[a] or self._fixed[b] or not self._compatible[a][b]:
            return False
        return any(
            self._permissive[turn.index] == "g" and not self._timing.has_trap(turn.index, oncoming.index)
            for turn, oncoming in self._conflicts[a][b]
            if turn.turns_across(oncoming)
        )

    def _intergreens(self, a: int) -> list[Figure]:
        others = [b for b in self._numbers if b != a and not self._fixed[a] and not self._fixed[b]]
        arrowed = [b for b in others if b in self._arrow_rivals[a] or a in self._arrow_rivals[b]]
        conflicting = [b for b in others if not self._compatible[a][b]]
        foes = [self._conflicts[a][b] if b in others else [] for b in self._numbers]
        return self._times.intergreens(self.members[a], foes, self._places(conflicting), self._places(arrowed))

    def _places(self, groups: Iterable[int]) -> set[int]:
        return {one.index for group in groups for one in self.members[group]}

    def _exclusion(self, stages: Sequence[Stage], switched: Sequence[int]) -> str:
        if any(set(column) & set("oO") and set(column) - set("oO") for column in self._columns):
            return "its program switches the lights off"
        if switched and not self._separates(switched):
            return "none of the approaches that it stops cross each other, as at a ramp meter or a one-lane bridge"
        return "its program has a single green stage" if len(stages) < 2 else ""

    def _separates(self, switched: Sequence[int]) -> bool:
        """Otherwise its reds serve an end that no controller knows of, and any would show green throughout."""
        pairs = (pair for a, b in combinations(switched, 2) for pair in self._conflicts[a][b])
        return any(one.from_edge != other.from_edge for one, other in pairs)

    def _red(self, column: str) -> str:
        if self._timing.program.kind == "NEMA":  # a turn on red is allowed in all phases or in none
            return "s" if "s" in column else "r"
        return "s" if "s" in column and "r" not in column else "r"


def _first(column: str, letters: str) -> str:
    return next((letter for letter in letters if letter in column), "r")
