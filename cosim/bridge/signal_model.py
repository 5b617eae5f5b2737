"""From a signal's connections and program to its groups, stages and conflict matrices."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from ..model.network import Group, Signal, Stage
from .clearance import Path, least_intergreen, least_yellow
from .programs import GREEN, Program
from .timing import Timing, timing_of

_LONGEST_CLEARANCE = {False: 6.0, True: 20.0}  # s after yellow, driven or walked; a longer gap holds another stage
_TURN_NAMES = {"s": "through", "l": "left", "L": "left", "r": "right", "R": "right", "t": "U-turn"}


@dataclass(frozen=True)
class Connection:
    """A signal link as the net describes it."""

    index: int  # in the state string
    from_lane: int
    to_lane: int
    from_edge: str
    to_edge: str
    via: tuple[int, ...]
    direction: str
    kind: str
    path: Path
    merges_behind: int  # the index of a link from the same edge into the same lane that has priority; -1 if none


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


@dataclass(frozen=True)
class SignalBuilder:
    """Builds one signal. `members` are its groups' connections; all times are rounded up to whole steps."""

    timing: Timing
    members: list[list[Connection]]
    foes: Foes
    step: float

    @classmethod
    def of(cls, program: Program, connections: Sequence[Connection], foes: Foes, step: float) -> "SignalBuilder":
        timing = timing_of(program)
        return cls(timing, grouped(connections, timing), foes, step)

    def group(self, number: int, signal: int, links: tuple[int, ...]) -> Group:
        members = self.members[number]
        kinds = {one.kind for one in members}
        kind = "vehicle" if "vehicle" in kinds else min(kinds)
        turns = "+".join(dict.fromkeys(_TURN_NAMES.get(one.direction, one.direction) for one in members))
        name = f"crossing {members[0].to_edge}" if kind == "crossing" else f"{members[0].from_edge} {turns}"
        min_green = self._steps(max(self.timing.min_green(one.index) for one in members))
        return Group(signal, name, links, kind, min_green, self._yellow(number), self._fixed(number))

    def signal(self, signal_id: str, first_group: int, selected: bool) -> Signal:
        numbers = range(len(self.members))
        switched = [number for number in numbers if not self._fixed(number)]
        stages = tuple(
            Stage(tuple(first_group + n for n in switched if phase.state[self._index(n)] in GREEN), phase.duration)
            for phase in self.timing.stages([one.index for n in switched for one in self.members[n]])
        )
        compatible = tuple(tuple(self._compatible(a, b) for b in numbers) for a in numbers)
        columns = [self.timing.letters(link) for link in range(len(self.timing.cycle[0].state))]
        for index in self._unsafe_merges():
            columns[index] = columns[index].replace("G", "g")
        return Signal(
            id=signal_id,
            program=self.timing.program.kind,
            groups=tuple(first_group + number for number in numbers),
            stages=stages,
            compatible=compatible,
            yields=tuple(tuple(self._yields(a, b) for b in numbers) for a in numbers),
            intergreen=tuple(self._intergreens(a, [b for b in switched if not compatible[a][b]]) for a in numbers),
            protected="".join(_first(column, "GgOo") for column in columns),
            permissive="".join(_first(column, "gGoO") for column in columns),
            red="".join(self._red(column) for column in columns),
            excluded=self._exclusion(stages, columns) if selected else "not among the chosen signals",
        )

    def _unsafe_merges(self) -> set[int]:
        """Where two lanes become one under the same light, drivers collide now and then unless one of them yields."""
        links, colours = [one for members in self.members for one in members], self.timing.colours
        merging = [one for one in links if one.merges_behind >= 0 and colours(one.index) == colours(one.merges_behind)]
        return {one.index for one in merging} - {one.index for one in links if one not in merging}

    def _exclusion(self, stages: Sequence[Stage], columns: Sequence[str]) -> str:
        if self.timing.program.switched:
            return "a time-of-day plan switches its program"
        if any(set(column) & set("oO") and set(column) - set("oO") for column in columns):
            return "its program switches the lights off"
        return "its program has a single green stage" if len(stages) < 2 else ""

    def _red(self, column: str) -> str:
        if self.timing.program.kind == "NEMA":  # a turn on red is allowed in all phases or in none
            return "s" if "s" in column else "r"
        return "s" if "s" in column and "r" not in column else "r"

    def _index(self, group: int) -> int:
        return self.members[group][0].index

    def _steps(self, time: float) -> float:
        return round(math.ceil(time / self.step - 1e-6) * self.step, 6)

    def _fixed(self, group: int) -> bool:
        colours = set(self.timing.colours(self._index(group)))
        return colours == {"G"} or "G" not in colours

    def _yellow(self, group: int) -> float:
        return self._steps(max(least_yellow(one.path, self.timing.yellow(one.index)) for one in self.members[group]))

    def _conflicts(self, a: int, b: int) -> list[tuple[Connection, Connection]]:
        return [pair for pair in product(self.members[a], self.members[b]) if pair[0] != pair[1] and self.foes(*pair)]

    def _compatible(self, a: int, b: int) -> bool:
        together = zip(self.timing.colours(self._index(a)), self.timing.colours(self._index(b)), strict=True)
        return a == b or ("G", "G") in together or not self._conflicts(a, b)

    def _yields(self, a: int, b: int) -> bool:
        return any(
            phase.state[one.index] == "g" and phase.state[other.index] in GREEN
            for one, other in self._conflicts(a, b)
            for phase in self.timing.shown
        )

    def _intergreens(self, a: int, rivals: list[int]) -> tuple[float, ...]:
        yellow, walked = self._yellow(a), self.members[a][0].path.walked
        gaps = self.timing.gaps(self._index(a), [self._index(b) for b in rivals])
        gaps = {link: gap for link, gap in gaps.items() if gap <= yellow + _LONGEST_CLEARANCE[walked]}
        usual = min(gaps.values(), default=yellow)
        row = [0.0] * len(self.members)
        for b in rivals:
            needed = max(least_intergreen(one.path, other.path) for one, other in self._conflicts(a, b))
            row[b] = self._steps(max(yellow, gaps.get(self._index(b), usual), needed))
        return tuple(row)


def _first(column: str, letters: str) -> str:
    return next((letter for letter in letters if letter in column), "r")
