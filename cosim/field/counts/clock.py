"""Times as people write them, with or without a date."""

import re
from functools import lru_cache
from typing import NamedTuple

QUARTER, HOUR, NOON, DAY = 15, 60, 720, 1440  # minutes
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/.])\d\d?\1(?:\d{4}|\d\d)(?![\d:])|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}"
)
_CLOCK = r"(\d\d?)(?:[:.h]?(\d\d)(?::\d\d(?:[.,]\d+)?)?)? ?(?:([ap])\.?(?:m\.?)?)?"
_TIME = re.compile(rf"{_CLOCK}(?: ?(?:-|–|—|to) ?{_CLOCK})?")
_ZONE = re.compile(r"(?:z|[+-]\d\d(?::?\d\d)?)$")


class When(NamedTuple):
    date: str  # as written; empty if there is none
    start: int  # minutes after midnight
    minutes: int  # 0 if the text gives no end
    has_half: bool = False  # of the day: it says AM or PM, or is an ISO timestamp


@lru_cache(maxsize=4096)
def when_of(text: str, bare: bool = True) -> When | None:
    """Read "7:15 AM", "16:45-17:00" or a date with a time; with `bare` also "0715" and a fraction of a day."""
    rest, date = text.lower(), ""
    if found := _DATE.match(rest):
        date, rest = found[0], rest[found.end() :].lstrip("t ,")
        rest = _ZONE.sub("", rest) if rest.count(":") > 1 else rest
    if bare and re.fullmatch(r"0[.,]\d{3,}|0[.,](25|5|75)", rest):
        return When(date, round(float(rest.replace(",", ".")) * DAY), 0)
    time = _TIME.fullmatch(rest)
    if not time or not (bare or re.search("[:ap]", rest)):
        return None
    start = _minute(time[1], time[2], time[3] or time[6])
    has_half = bool(time[3] or time[6]) or date[:4].isdigit()
    if start is None or time[4] is None:
        return None if start is None else When(date, start, 0, has_half)
    if (end := _minute(time[4], time[5], time[6] or time[3])) is None:
        return None
    if time[6] and not time[3] and start > end:  # as in 11:45-12:00 AM or 11:45-12:00 PM
        start = (start + NOON) % DAY
    if end > start:
        return When(date, start, end - start, has_half)
    ends_next_day = int(time[1]) > 12 or bool(time[3] and time[6])  # unlike 12:45-1:00
    return When(date, start, (end - start) % (DAY if ends_next_day else NOON) or DAY, has_half)


def _minute(hours: str, minutes: str | None, half: str | None) -> int | None:
    hour, minute = int(hours), int(minutes or 0)
    if minutes is None and hour > 24:  # 0030 that has lost its zeros
        hour, minute = 0, hour
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    return hour * 60 + minute if minute < 60 and hour * 60 + minute <= DAY else None


def clock(minute: int) -> str:
    return f"{minute // 60 % 24:02d}:{minute % 60:02d}"


@lru_cache(maxsize=4096)
def date_in(text: str) -> str:
    found = _DATE.search(text.lower())
    return found[0] if found else ""
