"""One set of rules for a signal whose program changes during the run, which keeps the rules of each of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from ..model.network import Group, Signal
from .connections import Connection

_TIMES = ("min_green", "yellow", "min_red", "min_arrow")  # of a group, each with its source


@dataclass(frozen=True)
class Derived:
    """A signal under one program."""

    signal: Signal
    groups: list[Group]
    members: list[list[Connection]]  # by group

    def counterparts(self, other: "Derived") -> list[list[int]]:
        """For each group, those of the other program that have any of its links."""
        group_of = {id(one): number for number, members in enumerate(other.members) for one in members}
        return [sorted({group_of[id(one)] for one in members}) for members in self.members]


def strictest(each: Sequence[Derived]) -> Derived:
    """The stages of the first program that shows together only what all may, with the longest of all their times."""
    for base in each:
        others = [other for other in each if other is not base]
        if all(other.signal.controllable and _is_within(base, other) for other in others):
            for other in others:
                base = _with_times_of(base, other)
            return _without_cycle(base) if others else base
    causes = [one.signal.excluded for one in each if one.signal.excluded]
    cause = causes[0] if causes else "no program's stages are legal under all the others"
    reason = f"a time-of-day plan switches its program during the run, and {cause}; run each period by itself"
    return replace(each[0], signal=replace(each[0].signal, excluded=reason))


def _without_cycle(base: Derived) -> Derived:
    """No one plan holds for the whole run."""
    stages = tuple(replace(stage, end=None) for stage in base.signal.stages)
    return replace(base, signal=replace(base.signal, stages=stages, cycle=None))


def _is_within(base: Derived, other: Derived) -> bool:
    theirs = base.counterparts(other)
    numbers = range(len(theirs))
    same_switched = all(base.groups[a].fixed == other.groups[b].fixed for a in numbers for b in theirs[a])
    together = [(a, b) for a, b in product(numbers, numbers) if base.signal.compatible[a][b]]
    return same_switched and all(
        other.signal.compatible[c][d] for a, b in together for c, d in product(theirs[a], theirs[b])
    )


def _with_times_of(base: Derived, other: Derived) -> Derived:
    theirs, signal = base.counterparts(other), base.signal
    groups = list(base.groups)
    for own, counterparts in enumerate(theirs):
        for counterpart in counterparts:
            groups[own] = _longer(groups[own], other.groups[counterpart])
    intergreen = [list(row) for row in signal.intergreen]
    sources = [list(row) for row in signal.intergreen_sources]
    traps = [list(row) for row in signal.traps]
    for a, b in product(range(len(groups)), repeat=2):
        for c, d in product(theirs[a], theirs[b]) if signal.intergreen[a][b] else ():
            red = signal.intergreen[a][b] - base.groups[a].yellow
            their_red = other.signal.intergreen[c][d] - other.groups[c].yellow
            intergreen[a][b] = max(intergreen[a][b], round(groups[a].yellow + max(red, their_red), 6))
            if their_red > red:
                sources[a][b] = other.signal.intergreen_sources[c][d]
            traps[a][b] |= other.signal.traps[c][d] and signal.yields[a][b] and signal.compatible[a][b]
    signal = replace(
        signal,
        intergreen=tuple(map(tuple, intergreen)),
        intergreen_sources=tuple(map(tuple, sources)),
        traps=tuple(map(tuple, traps)),
    )
    return Derived(signal, groups, base.members)


def _longer(group: Group, other: Group) -> Group:
    for name in _TIMES:
        if getattr(other, name) > getattr(group, name) and (name != "min_arrow" or group.min_arrow):
            sources = replace(group.sources, **{name: getattr(other.sources, name)})
            group = replace(group, sources=sources, **{name: getattr(other, name)})
    return replace(group, red_amber=max(group.red_amber, other.red_amber))
