"""What a count lacks: rows that an export leaves out for having no traffic, and counts that are missing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from ...files.notes import listed
from .classes import MovementName
from .clock import DAY, HOUR, QUARTER, clock
from .dates import days_later
from .interval import Interval

SPARSE = 5  # minutes: in shorter intervals it is usual that nothing comes
_FEW = 10  # vehicles. Where so many are to be expected, none at all is no chance.
_FEW_BY_THE_MINUTE = 20  # the same in a list of single minutes, in which so many short gaps have their chance


def with_quiet_rows(count: Sequence[Interval], notes: list[str]) -> list[Interval]:
    """One place's unbroken count. If it holds no zero, then it leaves zeros out: an empty cell or an absent row is
    no traffic where little was to be expected."""
    if any(0 in one.counts.values() for one in count):
        return list(count)
    by_the_minute = all(0 < one.minutes < SPARSE for one in count)
    whole = sorted([*count, *_quiet_minutes(count)], key=lambda one: one.begin) if by_the_minute else list(count)
    traffic = [np.nansum(list(one.counts.values())) for one in whole]
    movements = dict.fromkeys(movement for one in count for movement in one.counts)
    quiet = {movement: own for movement in movements if (own := _quiet_intervals(whole, traffic, movement))}
    for movement, own in quiet.items():
        for one in own:
            one.counts[movement] = 0.0
    if quiet and not by_the_minute:
        cells = listed((f"{_name(movement)} for {_times(own, count, 2)}" for movement, own in quiet.items()), most=16)
        notes.append(f"'{count[0].place}' has no zeros, so its gaps in light traffic are taken as 0: {cells}")
    return whole


def _quiet_minutes(count: Sequence[Interval]) -> Iterator[Interval]:
    for earlier, later in pairwise(count):
        absent = range(earlier.end, later.begin, earlier.minutes)
        expected = len(absent) * min(earlier.vehicles, later.vehicles)
        is_short = later.begin - earlier.end < SPARSE
        if is_short or (expected < _FEW_BY_THE_MINUTE and later.begin - earlier.begin <= HOUR):
            for begin in absent:
                day, start = divmod(begin, DAY)
                date = days_later(earlier.date, day - earlier.day)
                yield Interval(earlier.place, date, start, earlier.minutes, {}, day)


def _quiet_intervals(count: Sequence[Interval], traffic: Sequence[float], movement: MovementName) -> list[Interval]:
    """Those without the movement, in which its share of the `traffic` would be few vehicles in a quarter of an hour."""
    share = np.nansum([one.counts.get(movement, 0.0) for one in count]) / max(sum(traffic), 1)
    few = _FEW_BY_THE_MINUTE if count[0].minutes < SPARSE else _FEW
    quiet: list[Interval] = []
    for is_listed, group in groupby(zip(count, traffic, strict=True), key=lambda pair: movement in pair[0].counts):
        own, vehicles = zip(*group, strict=True)
        minutes = sum(one.minutes for one in own)
        expected = share * sum(vehicles) * QUARTER / max(minutes, QUARTER)
        if minutes and not is_listed and (minutes < SPARSE or expected < few):
            quiet += own
    return quiet


def missing_notes(intervals: Sequence[Interval]) -> Iterator[str]:
    """Of one place: the intervals that are missing, and the movements that some intervals lack."""
    holes = [
        _span(earlier.date, earlier.end, later.begin, intervals)
        for earlier, later in pairwise(one for one in intervals if one.is_timed)
        if earlier.end < later.begin and later.begin - earlier.begin <= HOUR
    ]
    if holes:
        yield f"'{intervals[0].place}' has no counts for {listed(holes)}"
    lacking: dict[str, list[str]] = defaultdict(list)
    for movement in dict.fromkeys(movement for one in intervals for movement in one.counts):
        if own := [one for one in intervals if movement not in one.counts]:
            lacking[_times(own, intervals)].append(_name(movement))
    use = "estimated from its other counts" if all(one.is_timed for one in intervals) else "left out"
    for times, names in lacking.items():
        lack = f"'{intervals[0].place}' has no count of {listed(names, most=16)} for {times}"
        yield f"{lack}, where it is {use}; write 0 for no traffic"


def _name(movement: MovementName) -> str:
    return movement[0] or movement[1] or "its traffic"


def _times(chosen: Sequence[Interval], among: Sequence[Interval], most: int = 8) -> str:
    """Those that follow each other as one span."""
    spans: list[list[Interval]] = []
    for one in chosen:
        if not (spans and one.is_timed and spans[-1][-1].is_timed and spans[-1][-1].end == one.begin):
            spans.append([])
        spans[-1].append(one)
    texts = [
        _span(own[0].date, own[0].begin, own[-1].end, among)
        if isinstance(own[0].start, int)
        else f"{own[0].date} {own[0].start}".strip()
        for own in spans
    ]
    return listed(texts, most)


def _span(date: str, begin: int, end: int, among: Sequence[Interval]) -> str:
    times = f"{clock(begin)}-{clock(end)}" if end > begin else clock(begin)
    return times if among[0].date == among[-1].date else f"{date} {times}"
