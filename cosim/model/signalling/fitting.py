"""From the greens that a plan asks for to a legal schedule. Times are in steps."""

import math
from collections.abc import Iterable

from ..commands import Green
from .schedule import Schedule, Span

_IDLE = 6.0  # s beyond the clearance for which a plan may leave a group red with no conflicting one served
_PASSES = 5  # of `settle`, which seldom needs more than two


def fit(schedule: Schedule, greens: Iterable[Green]) -> None:
    """Take in greens in order of their starts. One that does not fit is delayed, lengthened, cut or left out."""
    rules = schedule.rules
    asked = [Span(green.group - rules.first, rules.steps(green.start), rules.steps(green.end)) for green in greens]
    if not asked:
        return
    asked = [span for span in asked if span.group in rules.switched and span.end > max(span.start, schedule.now)]
    for span in sorted(_split_at_arrows(schedule, asked), key=lambda span: max(span.start, schedule.now)):
        start = max(span.start, schedule.now)
        met = [own for own in schedule.spans[span.group] if own.start < span.end and own.end >= start]
        if met:
            schedule.stretch(met[-1], span.end)
            start = met[-1].end
        if start < span.end:
            schedule.add(span.group, start, span.end, before=span.end)


def settle(schedule: Schedule, tight: bool) -> None:
    """Give turns their arrows, and hold each green until another needs its end; if `tight`, to the very step."""
    rules = schedule.rules
    idle = rules.steps(_IDLE)
    _place_arrows(schedule)
    for _ in range(_PASSES):
        spans = sorted(schedule, key=lambda span: span.end)
        before = [(span, span.end) for span in spans]
        for span in spans:
            if rules.rests[span.group] and span in schedule.spans[span.group]:
                _hold(schedule, span, before[-1][1], 0.0 if tight else schedule.longest_change(span) + idle)
        if set(before) == {(span, span.end) for span in schedule}:
            return
        _place_arrows(schedule)


def _split_at_arrows(schedule: Schedule, asked: list[Span]) -> list[Span]:
    """An arrow cannot turn into a permissive green: where the plan would have it so, the green ends in between."""
    rules = schedule.rules
    for shown in (span for span in schedule if span.arrow < math.inf):
        own = shown.group
        opposing = [other for other in asked if rules.arrow_rivals[own][other.group] and other.end > shown.end]
        if not opposing:
            continue
        resumes = max(min(other.start for other in opposing), shown.end + 1)
        last = min(other.start - rules.intergreen[own][other.group] for other in opposing)
        for span in [span for span in asked if span.group == own and span.start <= shown.end and span.end > last]:
            asked.append(Span(own, resumes, span.end))
            span.end = last
    return asked


def _place_arrows(schedule: Schedule) -> None:
    for span in schedule:
        least = schedule.rules.min_arrow[span.group]
        if least and span.arrow == math.inf and (time := schedule.earliest_arrow(span)) + least <= span.end:
            span.arrow = time


def _hold(schedule: Schedule, span: Span, last: float, allowed: float) -> None:
    """Let the green go on where nothing against it starts within `allowed` of its end, up to the plan's `last` end."""
    is_last = schedule.spans[span.group][-1] is span
    if is_last and span.end >= min(last, schedule.latest_end(span)):
        return
    while (reason := schedule.reason(span)) - span.end > allowed or _early_return(schedule, span, reason):
        if not schedule.stretch(span, min(reason, last)):
            break
    if (early := _early_return(schedule, span, reason)) and early.promised == -math.inf:
        schedule.remove(early)
        schedule.add(span.group, early.start, early.end, before=early.end)


def _early_return(schedule: Schedule, span: Span, reason: float) -> Span | None:
    """The group's next green, if that comes before any that conflicts."""
    for other in schedule.spans[span.group]:
        if span.end <= other.start < reason:
            return other
    return None
