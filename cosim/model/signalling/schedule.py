"""One signal's greens, kept legal under every change. docs/signal-rules.md states the rules.

Times are counted in steps, and groups from 0 within the signal. The guard and the planners use this same class.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..commands import Green
from .rules import Rules


@dataclass(eq=False, slots=True)
class Span:
    """A green. Where it has an arrow, that lasts to its end."""

    group: int
    start: float
    end: float
    arrow: float = math.inf  # when the arrow starts
    promised: float = -math.inf  # the end up to which it has been binding
    clearance: float = 0.0  # the least intergreen to any conflicting green, where turners wait inside the junction


class Schedule:
    """`spans` has each group's greens in order of time. The first may be the last one that has ended."""

    def __init__(self, rules: Rules, now: float, spans: Iterable[Span] = ()) -> None:
        self.rules, self.now = rules, now
        self.spans: list[list[Span]] = [[] for _ in rules.min_green]
        for span in spans:
            self.spans[span.group].append(span)
        self._related: dict[int, list[Span]] = {}  # by group, until a green is added or removed

    def __iter__(self) -> Iterator[Span]:
        """The greens that can still change: those to come, those under way, and those that would end now."""
        now = self.now
        return iter([span for spans in self.spans for span in spans if span.end >= now])

    def greens(self) -> tuple[Green, ...]:
        first, step = self.rules.first, self.rules.step
        spans = sorted((span for span in self if span.end > self.now), key=lambda span: span.start)
        return tuple(Green(first + span.group, span.start * step, span.end * step) for span in spans)

    def intergreen(self, span: Span, group: int) -> float:
        """From the end of a green to the start of that group's."""
        usual = self.rules.intergreen[span.group][group]
        if span.clearance > usual and group != span.group and self.rules.conflicts[span.group][group]:
            return span.clearance
        return usual

    def longest_change(self, span: Span) -> float:
        return max(self.rules.longest_change[span.group], span.clearance)

    def least_end(self, span: Span) -> float:
        arrow_end = span.arrow + self.rules.min_arrow[span.group] if span.arrow < math.inf else -math.inf
        return max(span.start + self.rules.min_green[span.group], arrow_end, span.promised)

    def add(self, group: int, start: float, end: float, before: float = math.inf) -> Span | None:
        """A new green at the first legal time from `start` on, unless that is not `before` the given one."""
        rules = self.rules
        start = max(start, self.now + rules.red_amber[group])
        for ended in [span for span in self.spans[group] if span.start < start][-1:]:
            if rules.rests[group] and (reason := self.reason(ended)) < math.inf:
                start = max(start, reason)  # a green that ends is not taken back
        for time in self._starts(group, start):
            if time >= before:
                break
            if self._may_start(group, time):
                span = Span(group, time, time)
                self._insert(span)
                least = self.least_end(span)
                if self.stretch(span, max(end, least), least):
                    return span
                self.remove(span)
        return None

    def remove(self, span: Span) -> None:
        self.spans[span.group].remove(span)
        self._related.clear()

    def stretch(self, span: Span, end: float, least: float = -math.inf) -> bool:
        """Lengthen a green to `end`, or as far as is legal. False if that adds nothing or is under `least`."""
        if end <= span.end:
            return False
        latest = self.latest_end(span)
        if end <= latest and self._lengthen(span, end):
            return True
        lowest = max(least, span.end + 1)
        if latest < lowest:
            return False
        if latest < end and self._lengthen(span, latest):
            return True
        return any(self._lengthen(span, limit) for limit in self._limits(span) if lowest <= limit < min(end, latest))

    def latest_end(self, span: Span) -> float:
        """The end that just clears the next conflicting green. Arrows and yellow traps may call for an earlier one."""
        latest, intergreen = math.inf, self.rules.intergreen[span.group]
        for group in self.rules.conflicting[span.group]:
            for other in self.spans[group]:
                if other.start >= span.start:
                    end = other.start - (intergreen[group] if intergreen[group] > span.clearance else span.clearance)
                    if end < latest:
                        latest = end
                    break
        return latest

    def earliest_arrow(self, span: Span) -> float:
        """When all that the turn yields to has cleared, for the rest of this green."""
        rules, own = self.rules, span.group
        time = max(span.start, self.now)
        opposing = rules.arrow_rivals[own]
        for other in sorted(self.related(own), key=lambda other: (not opposing[other.group], other.end)):
            if opposing[other.group]:
                in_the_way = other.start < span.end + rules.to_arrow[own][other.group]
            else:
                in_the_way = other.group != own and other.end <= time
            if in_the_way:
                time = max(time, other.end + rules.to_arrow[other.group][own])
        return time

    def reason(self, span: Span) -> float:
        """The start of the first green or arrow that this green ends for; inf if there is none."""
        first = self._first_conflict(span)
        for group in self.rules.trapped[span.group]:
            for turn in self.spans[group]:
                if turn.end == span.end:
                    first = min(first, self._first_conflict(turn))
        return first

    def related(self, group: int) -> list[Span]:
        """The greens that the rules tie to this group's, its own included."""
        if group not in self._related:
            self._related[group] = [span for other in self.rules.related[group] for span in self.spans[other]]
        return self._related[group]

    def _insert(self, span: Span) -> None:
        own = self.spans[span.group]
        place = len(own)
        while place and own[place - 1].start >= span.start:
            place -= 1
        own.insert(place, span)
        self._related.clear()

    def _first_conflict(self, span: Span) -> float:
        rules, own, first = self.rules, span.group, math.inf
        for other in self.related(own):
            if other.end < span.end:
                continue
            after_arrow = span.arrow < math.inf and rules.arrow_rivals[own][other.group]
            if other.group != own and (rules.conflicts[own][other.group] or after_arrow):
                time = other.start
            elif rules.arrow_rivals[other.group][own]:
                time = other.arrow
            else:
                continue
            if span.end <= time < first:
                first = time
        return first

    def _starts(self, group: int, earliest: float) -> Iterator[float]:
        """The times worth trying for a new green: the earliest, and each later one at which another has cleared."""
        yield earliest
        cleared = {other.end + self.intergreen(other, group) for other in self.related(group)}
        yield from sorted(time for time in cleared if time > earliest)

    def _may_start(self, group: int, time: float) -> bool:
        rules = self.rules
        for other in self.related(group):
            if time >= other.end + rules.longest_change[other.group] + other.clearance:
                continue
            if rules.conflicts[other.group][group]:
                excluded_from = other.start
            else:
                excluded_from = min(other.end, other.arrow if rules.arrow_rivals[other.group][group] else math.inf)
            if excluded_from <= time < other.end + self.intergreen(other, group):
                return False
        return True

    def _may_end(self, span: Span, end: float, arrow: float) -> bool:
        rules, own = self.rules, span.group
        for other in self.related(own):
            if other.group == own or other.end < span.start:
                continue
            if rules.conflicts[own][other.group]:
                excluded_from = span.start
            else:
                excluded_from = min(end, arrow if rules.arrow_rivals[own][other.group] else math.inf)
            if excluded_from <= other.start < end + self.intergreen(span, other.group):
                return False
            excluded_from = span.start if rules.arrow_rivals[other.group][own] else end
            if excluded_from <= other.arrow < end + rules.to_arrow[own][other.group]:
                return False
        return True

    def _limits(self, span: Span) -> list[float]:
        """The ends, latest first, at which this green or a turn that is tied to it just clears a later one."""
        rules = self.rules
        tied = rules.trapped[span.group]
        limits = {turn.end for group in tied for turn in self.spans[group]}
        for own in (span.group, *tied):
            for other in self.related(own):
                gap = rules.to_arrow[own][other.group]
                limits |= {other.start - gap, other.arrow - gap}
                limits |= {other.start - one.clearance for one in self.spans[own] if one.clearance > gap}
        return sorted(limits, reverse=True)

    def _lengthen(self, span: Span, end: float) -> bool:
        """Set the end if that is legal, with all that must follow: a turn lasts as long as its oncoming traffic, and a
        green that comes too near its group's next one joins it."""
        rules, own = self.rules, self.spans[span.group]
        if len(rules.tied[span.group]) == 1 and own[-1] is span:  # nothing can follow from it
            legal = self._may_end(span, end, span.arrow)
            if legal:
                span.end = end
            return legal
        ends, arrows, joined = {span: end}, {span: span.arrow}, set[Span]()
        pending = [span]

        def extend(one: Span, time: float) -> None:
            ends[one] = time
            arrows.setdefault(one, one.arrow)
            pending.append(one)

        while pending:
            one = pending.pop()
            for other in [other for group in rules.tied[one.group] for other in self.spans[group]]:
                if other is one or other in joined or one in joined:
                    continue
                other_end = ends.get(other, other.end)
                if other.group == one.group:
                    if one.start < other.start < ends[one] + rules.intergreen[one.group][one.group]:
                        joined.add(other)
                        arrows[one] = min(arrows[one], other.arrow)
                        extend(one, max(ends[one], other_end))
                elif rules.traps[one.group][other.group] and other.start <= ends[one] < other_end:
                    extend(one, other_end)
                elif rules.traps[other.group][one.group] and max(one.start, self.now) <= other_end < ends[one]:
                    extend(other, ends[one])
        if not all(self._may_end(one, time, arrows[one]) for one, time in ends.items() if one not in joined):
            return False
        for one, time in ends.items():
            one.end, one.arrow = time, arrows[one]
        for one in sorted(joined, key=lambda one: one.start, reverse=True):
            own = self.spans[one.group]
            before = own[own.index(one) - 1]
            before.promised = max(before.promised, one.promised)
            self.remove(one)
        return True
