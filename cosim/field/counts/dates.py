"""Dates as people write them, and which of them follow one another."""

import datetime as dt
import re
from collections.abc import Collection, Iterable

_ORDERS = ("%Y-%m-%d", "%m-%d-%Y", "%m-%d-%y", "%d-%m-%Y", "%d-%m-%y", "%d-%b-%Y", "%d-%b-%y", "%d-%B-%Y")
_DAY_NUMBER = re.compile(r"[345]\d{4}(?:[.,]\d*)?")  # a spreadsheet's, from 1982 to 2064
_DAY_ZERO = dt.date(1899, 12, 30)
_APART = 10  # days between dates that cannot be read, so that no count runs on from one into another


def iso_dates(dates: Iterable[str]) -> dict[str, str]:
    """Each date as 2024-05-13, if one order of day and month fits them all. Otherwise they stay as written."""
    readings = possible_days(set(filter(None, dates)))
    if not readings or any(one != readings[0] for one in readings):
        return {}
    return {date: day.isoformat() for date, day in readings[0].items()}


def day_numbers(dates: Collection[str]) -> dict[str, int]:
    """Numbers that differ by 1 from a day to the next. Where day and month could be swapped, the days lie as close
    together as they can."""
    days = {date: day for date in dates if (day := _iso_day(date))}
    others = [date for date in dates if date and date not in days]
    if others:
        days |= min(possible_days(others), key=lambda one: max(one.values()) - min(one.values()), default={})
    return {date: days[date].toordinal() if date in days else _APART * place for place, date in enumerate(dates)}


def days_later(date: str, days: int) -> str:
    """A date whose day and month are not certain stays as written."""
    day = _iso_day(date) if days else None
    return date if day is None else (day + dt.timedelta(days=days)).isoformat()


def _iso_day(date: str) -> dt.date | None:
    try:
        return dt.date.fromisoformat(date) if re.fullmatch(r"[12]\d{3}-\d\d-\d\d", date) else None
    except ValueError:
        return None


def possible_days(dates: Collection[str]) -> list[dict[str, dt.date]]:
    """A reading for each order of day, month and year that fits them all. The month comes first in the first."""
    if all(map(_DAY_NUMBER.fullmatch, dates)):
        return [{date: _DAY_ZERO + dt.timedelta(days=int(date[:5])) for date in dates}]
    readings = []
    for order in _ORDERS:
        try:
            readings.append({date: dt.datetime.strptime(re.sub("[/. ]", "-", date), order).date() for date in dates})
        except ValueError:
            continue
    return readings
