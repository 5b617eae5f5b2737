"""Setting the totals that a sheet states against the sums of its counts."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .cells import Contents, Reading, Total

_ROUNDING = 0.5  # vehicles


def without_subtotals(contents: Contents) -> Contents:
    """An hour among its own quarters, as in "7:00-8:00" below "7:45", is a total."""
    if not any(reading.minutes for reading in contents.readings):
        return contents
    starts = defaultdict(set)
    for reading in contents.readings:
        starts[reading.key.place, reading.key.date].add(reading.key.start)
    readings, totals = [], list(contents.totals)
    for reading in contents.readings:
        start, others = reading.key.start, starts[reading.key.place, reading.key.date]
        if isinstance(start, int) and not others.isdisjoint(range(start + 1, start + reading.minutes - 1)):
            totals.append(Total(reading.line, reading.column, "", True, reading.value))
        else:
            readings.append(reading)
    summing = {total.line for total in totals if total.of_rows}
    return replace(contents, readings=readings, totals=[t for t in totals if t.of_rows or t.line not in summing])


def check_totals(contents: Contents) -> tuple[int, list[str]]:
    """How many totals there are, and a line about each that no sum of the counts gives."""
    if not contents.totals:
        return 0, []
    by_line, by_column = defaultdict(list), defaultdict(list)
    for reading in contents.readings:
        by_line[reading.line].append(reading)
        by_column[reading.column].append(reading)
    column_sums = {column: sum(reading.value for reading in own) for column, own in by_column.items()}

    def sums_for(total: Total) -> Iterator[float]:
        if total.of_rows:
            return _sums_above(total, by_column[total.column], column_sums[total.column])
        return _sums_beside(total, by_line[total.line], contents.unread.get(total.line, {}))

    checked = [one for one in contents.totals if (one.column in by_column if one.of_rows else one.line in by_line)]
    wrong = []
    for total in checked:
        if all(abs(value - total.value) > _ROUNDING for value in sums_for(total)):
            nearest = min(sums_for(total), key=lambda value: abs(value - total.value))
            where, title = contents.table.sheet.where(total.line), contents.table.title(total.column)
            wrong.append(f"{where}: the total under '{title}' is {total.value:g}, but the counts give {nearest:g}")
    return len(checked), wrong


def _sums_above(total: Total, column: Sequence[Reading], whole: float) -> Iterator[float]:
    """The whole column, and each run of rows that ends just above the total, until one is too large."""
    yield whole
    running = 0.0
    above = bisect_left(column, total.line, key=lambda reading: reading.line)
    if above < len(column) or not above:
        yield running  # rows without traffic may be blank
    for place in reversed(range(above)):
        running += column[place].value
        yield running
        if running > total.value:
            return


def _sums_beside(total: Total, row: Sequence[Reading], unread: dict[int, float]) -> Iterator[float]:
    """The row and its direction's part, each with or without the numbers that were left out, such as pedestrians."""
    own_part = [reading for reading in row if reading.key.movement[:2] == total.bound]
    for part in (own_part, row) if total.bound else (row,):
        counted = sum([reading.value for reading in part])
        yield counted
        first = min((reading.column for reading in part), default=total.column)
        yield counted + sum(value for column, value in unread.items() if first < column < total.column)
