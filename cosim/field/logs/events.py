"""One signal's events. Times are milliseconds since 1970 on the controller's own clock, as it would have run on
without being changed."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.arrays import Ints
from ...model.errors import InputError
from .spans import Spans

SECOND = 1000
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
LARGEST = 65_535  # of a code or a parameter
RECORD = np.dtype([("time", np.int64), ("code", np.uint16), ("parameter", np.uint16), ("offset", np.int16)])
NO_OFFSET = -32_768  # in the place of the minutes by which a time says that it is ahead of UTC

Records = np.ndarray[tuple[int, ...], np.dtype[np.void]]


class Code(IntEnum):
    """The Indiana enumerations. The parameter is a phase, a detector's channel, or a request's number."""

    GREEN = 1
    GAP_OUT = 4
    MAX_OUT = 5
    FORCE_OFF = 6
    GREEN_END = 7
    YELLOW = 8
    YELLOW_END = 9
    RED = 10
    RED_CLEARANCE_END = 11
    WALK = 21
    FLASHING_DONT_WALK = 22
    DONT_WALK = 23
    DETECTOR_OFF = 81
    DETECTOR_ON = 82
    PREEMPT_CALL_ON = 102
    PREEMPT_CALL_OFF = 104
    PREEMPT_ENTRY = 105
    PREEMPT_DWELL = 107
    PREEMPT_MAX_PRESENCE = 110
    PREEMPT_EXIT = 111
    TSP_CHECK_IN = 112
    TSP_EARLY_GREEN = 113
    TSP_EXTENSION = 114
    TSP_CHECK_OUT = 115


TERMINATIONS = {Code.GAP_OUT: "gap-out", Code.MAX_OUT: "max-out", Code.FORCE_OFF: "force-off"}


class ClockChange(NamedTuple):
    time: int  # of the first event after it
    back: int  # ms; less than 0 if the clock went forward
    is_exact: bool  # otherwise nobody knows how much time passed between the events on either side


@dataclass(frozen=True)
class Events:
    signal: str
    streams: Mapping[tuple[int, int], Ints]  # the times in order, by code and parameter
    repeated: int = 0  # rows that were there twice, and count once
    holes: Spans = field(default_factory=Spans)  # each from the last event before it to the first one after it
    changes: tuple[ClockChange, ...] = ()  # in order

    @classmethod
    def of(cls, signal: str, records: Records) -> "Events":
        places, keys = pd.factorize(records["code"].astype(np.uint32) * (LARGEST + 1) + records["parameter"])
        order = np.argsort(places.astype(np.min_scalar_type(len(keys))), kind="stable")
        parts = np.split(records["time"][order], np.cumsum(np.bincount(places))[:-1])
        streams = {divmod(int(key), LARGEST + 1): _distinct(part) for key, part in zip(keys, parts, strict=False)}
        return cls(signal, streams, len(records) - sum(map(len, streams.values())))

    def times(self, code: Code, parameter: int) -> Ints:
        return self.streams.get((code, parameter), np.empty(0, np.int64))

    def parameters(self, *codes: Code) -> list[int]:
        return sorted({parameter for code, parameter in self.streams if code in codes})

    def __len__(self) -> int:
        return sum(map(len, self.streams.values()))

    @cached_property
    def first(self) -> int:
        return min(int(times[0]) for times in self.streams.values())

    @cached_property
    def last(self) -> int:
        return max(int(times[-1]) for times in self.streams.values())

    def logged(self, begins: Ints, ends: Ints) -> Ints:
        """How much of each period lies within the log and outside its holes."""
        begins, ends = np.clip(begins, self.first, self.last), np.clip(ends, self.first, self.last)
        return ends - begins - self.holes.time_in(begins, ends)

    def on_the_clock(self, times: Ints) -> Ints:
        """As the controller wrote them."""
        return times - sum((times >= change.time) * change.back for change in self.changes)

    def unbroken_from(self, reading: int) -> "Events":
        """The first stretch with no hole and no change of the clock that goes on after the clock has shown `reading`,
        or else the last. Its times are the clock's."""
        starts = np.union1d([self.first, *(change.time for change in self.changes)], self.holes.ends).tolist()
        for begin, end in zip(starts, [*starts[1:], self.last + 1], strict=True):
            shift = int(self.on_the_clock(np.array([begin]))[0]) - begin
            cut = {key: times[slice(*np.searchsorted(times, [begin, end]))] for key, times in self.streams.items()}
            stretch = Events(self.signal, {key: times + shift for key, times in cut.items() if len(times)})
            if stretch.last > reading:
                break
        return stretch


def _distinct(times: Ints) -> Ints:
    ordered = np.sort(times, kind="stable")  # quick for times that are in order already
    return ordered.compress(np.append(True, ordered[1:] != ordered[:-1]))


def moment(time: int) -> str:
    return f"{dt.datetime(1970, 1, 1) + dt.timedelta(milliseconds=time):%Y-%m-%d %H:%M}"


def clock_time(moment: str | dt.datetime) -> int:
    try:
        parsed = dt.datetime.fromisoformat(moment.strip()) if isinstance(moment, str) else moment
    except ValueError:
        raise InputError(f"'{moment}' is not a date and time such as '2024-05-13 07:30'") from None
    return int(np.datetime64(parsed.replace(tzinfo=None), "ms").astype(np.int64))


def merged(streams: list[Ints]) -> Ints:
    return np.sort(np.concatenate([np.empty(0, np.int64), *streams]), kind="stable")


def count_between(times: Ints, begins: Ints, ends: Ints) -> Ints:
    """How many of the ordered times lie in each period, which includes its begin and not its end."""
    return np.searchsorted(times, ends) - np.searchsorted(times, begins)
