"""Timestamps as agencies write them.

Unless all are in ISO form or are Unix times, a column is cut at its first two colons. Each of the three parts
has few distinct values, and only those are parsed.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model.arrays import Ints
from .events import DAY, HOUR, MINUTE, NO_OFFSET, SECOND

_DATE_AND_HOUR = re.compile(r"\s*(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})[T ,]+(\d{1,2})", re.ASCII)
_SECONDS = re.compile(r"([0-5]?\d(?:[.,]\d*)?)\s*([AP]M)?\s*(Z|UTC|[+-]\d\d(?::?\d\d)?)?\s*", re.ASCII | re.I)
UNIX_TIME = r"\s*\d{9,19}(?:[.,]\d*)?\s*"
_UNIX_YEARS = (946_684_800, 4_102_444_800)  # s to 2000 and to 2100, which tell the unit that a Unix time is in
_EPOCH = dt.date(1970, 1, 1)
_YEARS = range(1970, 2200)
_NANOSECONDS = 1_000_000  # in a millisecond
_HALVES = {"": -1, "AM": 0, "PM": 12}  # hours to add on a 12-hour clock

_T = TypeVar("_T")


class BadCell(ValueError):
    def __init__(self, row: int, expected: str) -> None:
        self.row, self.expected = row, expected


class DayComesFirst(Exception):
    """A date such as 14/6/2023, in a file that was being read with the month first."""


@dataclass
class Reading:
    """How the times of a log's files are read, and what has been found in them."""

    day_first: bool
    open_date: str = ""  # one such as 5/3/2024, whose day and month could be swapped
    is_order_known: bool = False  # from one such as 5/13/2024
    has_unix_times: bool = False

    def notes(self) -> Iterator[str]:
        if self.open_date and not self.is_order_known:
            date = _EPOCH + dt.timedelta(milliseconds=_midnight_and_hour(f"{self.open_date} 0", self)[0])
            yield (
                f"the log's dates are read with the month first, so {self.open_date} is {date.day} {date:%B %Y}. "
                f"If the day comes first, write them with points or as {date.year}-{date.day:02}-{date.month:02}"
            )
        if self.has_unix_times:
            yield "the log has Unix times, so its results are in UTC, not in the street's local time"


def distinct_values(column: pa.Array, parse: Callable[[str], _T], expected: str) -> tuple[list[_T], Ints]:
    """The parsed distinct cells, and for each row which of them it has."""
    encoded = pc.dictionary_encode(column)
    places, values = encoded.indices.to_numpy(), []
    for place, cell in enumerate(encoded.dictionary.to_pylist()):
        try:
            values.append(parse(cell))
        except ValueError:
            raise BadCell(int(np.argmax(places == place)), expected) from None
    return values, places


def parsed(column: pa.Array, parse: Callable[[str], object], expected: str) -> Ints:
    values, places = distinct_values(column, parse, expected)
    return np.array(values, np.int64)[places]


def milliseconds(column: pa.Array, reading: Reading) -> tuple[Ints, Ints | int]:
    """The clock's time as it is written, and the minutes by which it says that it is ahead of UTC, or NO_OFFSET."""
    if pa.types.is_timestamp(column.type):
        if not column.type.tz:
            return _stored_milliseconds(column), NO_OFFSET
        local = _stored_milliseconds(pc.local_timestamp(column))
        return local, (local - _stored_milliseconds(column.cast(pa.timestamp(column.type.unit)))) // MINUTE
    if (quick := _iso_milliseconds(column)) is not None:
        return quick, NO_OFFSET
    if re.fullmatch(UNIX_TIME, str(column[0].as_py()), re.ASCII):
        reading.has_unix_times = True
        return _unix_milliseconds(column), 0
    expected = "a date and time with seconds, such as 2024-05-13 15:00:00.1. A spreadsheet may have cut it short"
    parts = pc.split_pattern(column.cast(pa.string()), ":", max_splits=2)
    if (short := pc.list_value_length(parts).to_numpy() < 3).any():
        raise BadCell(int(short.argmax()), expected)
    heads, minutes, tails = (pc.list_element(parts, place) for place in range(3))
    midnight, hour = parsed(heads, lambda head: _midnight_and_hour(head, reading), expected).T
    seconds, half, offset = parsed(tails, _seconds_half_and_offset, expected).T
    hour = np.where(half < 0, hour, hour % 12 + half)
    return np.asarray(midnight + hour * HOUR + parsed(minutes, _minute, expected) * MINUTE + seconds), offset


def _stored_milliseconds(column: pa.Array) -> Ints:
    return np.asarray(column.cast(pa.timestamp("ms"), safe=False).cast(pa.int64()).to_numpy())


def _unix_milliseconds(column: pa.Array) -> Ints:
    """From seconds, or from thousandths, millionths or billionths of one."""
    expected = "a Unix time between the years 2000 and 2100, like the others"
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        texts = column.cast(pa.string())
        if (wrong := pc.index(pc.match_substring_regex(texts, f"^{UNIX_TIME}$"), False).as_py()) >= 0:
            raise BadCell(wrong, expected)
        column = pc.replace_substring(pc.utf8_trim_whitespace(texts), ",", ".")
    numbers = column.cast(pa.float64(), safe=False).to_numpy()
    earliest, latest = _UNIX_YEARS
    seconds = numbers / 1000.0 ** np.floor(np.log10(np.maximum(numbers / earliest, 1)) / 3)
    if (is_wrong := ~((earliest <= seconds) & (seconds < latest))).any():
        raise BadCell(int(is_wrong.argmax()), expected)
    return np.asarray(np.round(seconds * SECOND), np.int64)


def _iso_milliseconds(column: pa.Array) -> Ints | None:
    """Arrow reads the usual form several times faster. None unless every cell has it, with its seconds."""
    if not pa.types.is_string(column.type) or pc.min(pc.binary_length(column)).as_py() < len("2024-05-13 15:00:00"):
        return None
    try:
        column[:1].cast(pa.timestamp("ns"))  # so that another form fails at once
        nanoseconds = column.cast(pa.timestamp("ns")).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return np.asarray((nanoseconds + _NANOSECONDS // 2) // _NANOSECONDS) if nanoseconds.min() >= 0 else None


def _midnight_and_hour(text: str, reading: Reading) -> tuple[int, int]:
    if not (found := _DATE_AND_HOUR.fullmatch(text)) or int(found[5]) > 23:
        raise ValueError(text)
    first, second, third = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) == 4:
        date = dt.date(first, second, third)
    elif reading.day_first or found[2] == ".":
        date = dt.date(_full_year(third), second, first)
    elif first > 12 >= second:
        raise DayComesFirst
    else:
        date = dt.date(_full_year(third), first, second)
        if second > 12:
            reading.is_order_known = True
        elif first != second and not reading.open_date:
            reading.open_date = found[2].join(found.group(1, 3, 4))
    if date.year not in _YEARS:
        raise ValueError(text)
    return (date - _EPOCH).days * DAY, int(found[5])


def _full_year(year: int) -> int:
    return year + 2000 if year < 100 else year


def _minute(text: str) -> int:
    if not 0 <= int(text) < 60:
        raise ValueError(text)
    return int(text)


@lru_cache(maxsize=60 * SECOND)
def _seconds_half_and_offset(text: str) -> tuple[int, int, int]:
    if not (found := _SECONDS.fullmatch(text)):
        raise ValueError(text)
    return round(float(found[1].replace(",", ".")) * SECOND), _HALVES[(found[2] or "").upper()], _offset(found[3])


def _offset(zone: str | None) -> int:
    if zone is None:
        return NO_OFFSET
    if zone.isalpha():
        return 0
    minutes = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
    return -minutes if zone.startswith("-") else minutes
