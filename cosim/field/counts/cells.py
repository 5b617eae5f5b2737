"""The counts and the stated totals in a table's cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...files.notes import listed
from ...files.sheets import Row, is_number
from .layout import Table
from .rows import CountRow, Rows
from .sequence import running_on
from .subjects import Subjects
from .words import BLANK


class Key(NamedTuple):
    """What was counted."""

    place: str  # an intersection, or a SUMO edge
    date: str
    start: int | str  # minutes after the date's midnight, a period's name such as "PM", or ""
    movement: str  # empty for a count on edges
    to: str  # the second edge, or ON_RED for right turns that are counted apart
    vehicles: str  # the class


class Reading(NamedTuple):
    key: Key
    minutes: int  # 0 if the sheet does not say
    line: int
    column: int
    value: float


class Total(NamedTuple):
    line: int
    column: int
    bound: str  # empty if it is not of one direction
    of_rows: bool  # it stands in a row of totals
    value: float


@dataclass
class Contents:
    table: Table
    readings: list[Reading] = field(default_factory=list)
    blanks: dict[Key, str] = field(default_factory=dict)  # the cells without a count, and what they say instead
    totals: list[Total] = field(default_factory=list)
    unread: dict[int, dict[int, float]] = field(default_factory=dict)  # numbers in other columns, by line and column
    notes: list[str] = field(default_factory=list)


def read_cells(rows: Rows, vehicles: str) -> Contents:
    """`vehicles` is the class where the table itself names none."""
    table = rows.table
    contents = Contents(table, notes=rows.notes)
    subjects = Subjects(table, vehicles)
    counted = list(_counted(contents, rows.counts, subjects))
    stated = sorted([*_totals_below(table, rows.totals), *_totals_beside(table, rows.counts)])
    first_lines = {text: line for line, *_, text in reversed(stated)}
    first_lines |= {text: line for _, _, line, _, text in reversed(counted)}
    values = table.sheet.numbers(first_lines)
    contents.readings = [
        Reading(key, minutes, line, column, values[text]) for key, minutes, line, column, text in counted
    ]
    contents.totals = [
        Total(line, column, bound, of_rows, values[text]) for line, column, bound, of_rows, text in stated
    ]
    contents.unread = _unread(table, rows.counts)
    if columns := sorted({column for own in contents.unread.values() for column in own}):
        titles = listed((f"'{table.title(column)}'" for column in columns), most=24)
        left_out = f"these columns hold numbers but name no movement, and are left out: {titles}"
        contents.notes.insert(0, f"{table.sheet.where()}: {left_out}")
    contents.notes += subjects.notes()
    return contents


def _counted(contents: Contents, rows: list[CountRow], subjects: Subjects) -> Iterator[tuple[Key, int, int, int, str]]:
    """Each count's key, minutes, line, column and text. The cells without one go to `contents.blanks`."""
    columns = [(number, column) for number, column in contents.table.columns.items() if not column.label.total]
    starts, width = _starts_across(contents), max(contents.table.columns) + 1
    for row in rows:
        cells = row.cells + [""] * (width - len(row.cells))
        for number, column in columns:
            text = cells[number]
            is_blank = not text.isdigit() and text.lower() in BLANK
            subject = subjects.of_blank(row, number) if is_blank else subjects.of_count(row, number)
            if subject is None:
                continue
            date, start, minutes = row.date, row.start, row.minutes
            if column.when:
                date, start, minutes = column.when.date or date, starts[number], column.when.minutes
            key = Key(column.place or row.place, date, start, subject.movement, subject.to, subject.vehicles)
            if is_blank:
                contents.blanks[key] = text
            else:
                yield key, minutes, row.line, number, text


def _starts_across(contents: Contents) -> dict[int, int]:
    """Of the columns whose titles are times."""
    times = {number: column.when for number, column in sorted(contents.table.columns.items()) if column.when}
    starts: dict[int, int] = {}
    for date in dict.fromkeys(when.date for when in times.values()):
        own = {number: when for number, when in times.items() if when.date == date}
        minutes, remark = running_on(list(own.values()))
        starts |= zip(own, minutes, strict=True)
        if remark:
            contents.notes.append(f"{contents.table.sheet.where()}: {remark}")
    return starts


def _totals_below(table: Table, rows: list[Row]) -> Iterator[tuple[int, int, str, bool, str]]:
    for line, cells in rows:
        for number, text in table.filled(cells).items():
            if is_number(text) and not table.columns[number].label.total:
                yield line, number, "", True, text


def _totals_beside(table: Table, rows: list[CountRow]) -> Iterator[tuple[int, int, str, bool, str]]:
    for number, column in table.columns.items():
        if column.label.total:
            filled = (row for row in rows if number < len(row.cells) and is_number(row.cells[number]))
            yield from ((row.line, number, column.label.bound, False, row.cells[number]) for row in filled)


def _unread(table: Table, rows: list[CountRow]) -> dict[int, dict[int, float]]:
    width = max((len(row.cells) for row in rows), default=0)
    unread: dict[int, dict[int, float]] = {}
    for number in set(range(width)) - {*table.columns, *table.roles.values()}:
        for row in rows:
            if number < len(row.cells) and is_number((text := row.cells[number]).lstrip("-")):
                unread.setdefault(row.line, {})[number] = float(text) if text.isdecimal() else 0.0
    return unread
