"""Each place's counts as intervals, in the order in which they were counted."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

from .classes import MovementName, Slot
from .clock import DAY, HOUR
from .dates import day_numbers, days_later
from .gaps import SPARSE, missing_notes, with_quiet_rows
from .interval import Interval


def intervals_of(
    slots: Mapping[Slot, dict[MovementName, float]],
    stated: Mapping[Slot, int],
    ending: Collection[str],
    notes: list[str],
) -> list[Interval]:
    """`slots` has NaN for the cells without a count, and `stated` the minutes that a sheet gives. At the places in
    `ending`, the times are the ends of the intervals."""
    places: dict[str, list[Interval]] = defaultdict(list)
    for slot, counts in slots.items():
        places[slot[0]].append(Interval(*slot, stated.get(slot, 0), counts))
    intervals = []
    for place, own in places.items():
        timed = _in_order([one for one in own if isinstance(one.start, int)], place in ending)
        timed = [one for count in _unbroken(timed) for one in with_quiet_rows(count, notes)]
        counted = list(_without_blanks([*(one for one in own if not isinstance(one.start, int)), *timed]))
        notes += missing_notes(counted)
        intervals += counted
    return intervals


def _in_order(timed: list[Interval], by_their_ends: bool) -> list[Interval]:
    """Each with its day and its length."""
    days = day_numbers(list(dict.fromkeys(one.date for one in timed)))
    for one in timed:
        one.day = days[one.date]
    timed.sort(key=lambda one: one.begin)
    for count in _unbroken(timed):
        _set_lengths(count)
    for one in timed:
        later, one.start = divmod(int(one.start) - (one.minutes if by_their_ends else 0), DAY)
        one.day += later
        one.date = days_later(one.date, later)
    return timed


def _unbroken(timed: Sequence[Interval]) -> list[list[Interval]]:
    """A day's intervals belong together, and so do those of days that run on into each other."""
    counts = [[one] for one in timed[:1]]
    for earlier, later in pairwise(timed):
        if later.day != earlier.day and later.begin - earlier.begin > HOUR:
            counts.append([])
        counts[-1].append(later)
    return counts


def _set_lengths(count: Sequence[Interval]) -> None:
    """Where the sheet states none, an interval is as long as the shortest step between the times of its day."""
    for _, group in groupby(count, key=lambda one: one.day):
        day = list(group)
        usual = _shortest_step(day) or _shortest_step(count)
        for one in day:
            one.minutes = one.minutes or usual
    for one, following in pairwise(count):
        if following.begin == one.end + 1 and one.minutes % SPARSE == SPARSE - 1:  # 7:00-7:14
            one.minutes += 1
    if len(count) > 1 and count[-1].minutes % SPARSE == SPARSE - 1 and count[-2].minutes == count[-1].minutes + 1:
        count[-1].minutes += 1


def _shortest_step(intervals: Sequence[Interval]) -> int:
    """0 if it is no interval's length, as between a morning and an evening row."""
    step = min((later.begin - earlier.begin for earlier, later in pairwise(intervals)), default=0)
    return step if step <= HOUR else 0


def _without_blanks(intervals: Sequence[Interval]) -> Iterator[Interval]:
    for one in intervals:
        if math.isnan(one.vehicles):
            one.counts = {movement: count for movement, count in one.counts.items() if not math.isnan(count)}
        if one.counts:
            yield one
