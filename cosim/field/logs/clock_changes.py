"""Where a controller's clock was changed, as it is in spring and autumn.

The functions take one signal's records in the order of their files. The first two move the records' times onto a clock
that runs on evenly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Ints
from .events import DAY, HOUR, LARGEST, MINUTE, NO_OFFSET, ClockChange, Code, Records

_MOST_CHANGES = 8  # of a log's offset from UTC. With more, files in different zones overlap.
_SHORTEST_RUN = 20  # rows that are in order, on average, in a file whose order means something
_FEWEST_TWICE = 4  # events that show a stretch of the clock to have passed twice
_LAST_CHANGE = 4 * HOUR  # clocks go back before this time on a Sunday
_SUNDAY = 3  # the first one, in days since 1970
_MIXED = 0.25  # the share of a phase's greens without an end from which two hours lie in each other


class _Repeat(NamedTuple):
    """A stretch of the clock that passed twice."""

    begin: int
    end: int
    rows: list[slice]  # in which the second pass begins


def follow_offsets(records: Records) -> list[ClockChange]:
    """By the offsets from UTC that the times state, if all do."""
    offsets = records["offset"]
    if offsets.min() in (NO_OFFSET, offsets.max()):
        return []
    ahead = offsets.astype(np.int64) * MINUTE
    order = np.argsort(records["time"] - ahead, kind="stable")
    changed = np.flatnonzero(np.diff(ahead[order])) + 1
    if len(changed) > _MOST_CHANGES:
        return []
    records["time"] += ahead[order[0]] - ahead
    rows = zip(order[changed - 1], order[changed], strict=True)
    return [ClockChange(int(records["time"][row]), int(ahead[before] - ahead[row]), True) for before, row in rows]


def follow_order(records: Records) -> list[ClockChange]:
    """By rows that go back by up to an hour, and then bring other events of the same kinds."""
    written = records["time"].copy()
    changes: list[ClockChange] = []
    for repeat in _repeats(records):
        is_later = written > repeat.end
        for rows in repeat.rows:
            is_later[rows] = True
        records["time"][is_later] += HOUR
        is_whole_hour = repeat.end - repeat.begin > HOUR - MINUTE
        changes.append(ClockChange(int(records["time"][is_later].min()), HOUR, is_whole_hour))
    return changes


def _repeats(records: Records) -> list[_Repeat]:
    """A file that is sorted by phase or by code goes back once for each."""
    times = records["time"]
    steps = np.diff(times)
    jumps = (np.flatnonzero(steps <= -MINUTE) + 1).tolist()
    if len(jumps) * _SHORTEST_RUN > len(times) or (steps < 0).sum() > (steps > 0).sum():
        return []
    found = []
    for first, jump, last in zip([0, *jumps], jumps, [*jumps[1:], len(times)], strict=False):
        begin, end = int(times[jump]), int(times[jump - 1])
        if end - begin < HOUR and _passes_twice(records[first:jump], records[jump:last]):
            found.append(_Repeat(begin, end, [slice(jump, last)]))
    repeats: list[_Repeat] = []
    for one in sorted(found):
        if repeats and one.begin <= repeats[-1].end:
            repeats[-1] = _Repeat(repeats[-1].begin, max(repeats[-1].end, one.end), repeats[-1].rows + one.rows)
        else:
            repeats.append(one)
    return repeats


def _passes_twice(earlier: Records, later: Records) -> bool:
    """Unlike files that hold the same events again, other kinds of event, or rows that the first one lacked. Unless it
    is a night on which clocks go back, the two must contradict each other."""
    begin, end = later["time"][0], min(earlier["time"][-1], later["time"][-1])
    earlier = earlier[(begin <= earlier["time"]) & (earlier["time"] <= end)]
    later = later[(later["time"] <= end) & np.isin(_kinds(later), _kinds(earlier))]
    both = np.unique(np.concatenate([earlier, later]))
    if len(both) - len(np.unique(earlier)) < _FEWEST_TWICE:
        return False
    contradictions = _out_of_turn(both) - _out_of_turn(earlier) - _out_of_turn(later)
    return contradictions >= _FEWEST_TWICE or bool(_may_go_back(both["time"]).all())


def _out_of_turn(records: Records) -> int:
    """How often a green ends twice with no start between, or a detector turns off twice."""
    return sum(
        _twice_in_a_row(codes == end)
        for start, end in ((Code.GREEN, Code.YELLOW), (Code.DETECTOR_ON, Code.DETECTOR_OFF))
        for codes in _turns(records, start, end)
    )


def _turns(records: Records, start: Code, end: Code) -> Iterator[Ints]:
    """These two codes in the order of time, for each phase or channel that has the first."""
    own = np.unique(records[(records["code"] == start) | (records["code"] == end)])
    for parameter in np.unique(own["parameter"][own["code"] == start]):
        yield own["code"][own["parameter"] == parameter]


def _twice_in_a_row(flags: Bools) -> int:
    return int((flags[1:] & flags[:-1]).sum())


def _kinds(records: Records) -> Ints:
    return np.asarray(records["code"].astype(np.int64) * (LARGEST + 1) + records["parameter"])


def _may_go_back(times: Ints) -> Bools:
    return np.asarray((times // DAY % 7 == _SUNDAY) & (times % DAY < _LAST_CHANGE))


def mixed_hours(records: Records) -> Iterator[int]:
    """The starts of the hours in which a sorted file has the events of two, so that greens begin twice in a row."""
    lights = records[records["code"] <= Code.YELLOW]
    lights = lights[_may_go_back(lights["time"])]
    for hour in np.unique(lights["time"] // HOUR).tolist():
        for codes in _turns(lights[lights["time"] // HOUR == hour], Code.GREEN, Code.YELLOW):
            twice = min(_twice_in_a_row(codes == Code.GREEN), _twice_in_a_row(codes == Code.YELLOW))
            if twice >= max(_FEWEST_TWICE, _MIXED * (codes == Code.GREEN).sum()):
                yield hour * HOUR
                break
