"""One spelling for each date and each intersection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...files.sheets import folded
from .dates import iso_dates
from .rows import Rows


def respell(tables: Sequence[Rows], names: dict[str, str]) -> None:
    """Give the rows and columns of one file ISO dates, and each intersection the spelling that came first. `names`
    holds those spellings by their folded form, and gains the new ones."""
    dates = iso_dates({date for rows in tables for date in _dates_of(rows)})
    for rows in tables:
        columns = rows.table.columns
        written = dict.fromkeys([*(row.place for row in rows.counts), *(one.place for one in columns.values())])
        if rows.table.is_on_edges:
            _apply(rows, dates, {})
        else:
            _apply(rows, dates, {place: names.setdefault(folded(place), place) for place in written})


def _dates_of(rows: Rows) -> set[str]:
    across = {column.when.date for column in rows.table.columns.values() if column.when}
    return across | {row.date for row in rows.counts}


def _apply(rows: Rows, dates: Mapping[str, str], places: Mapping[str, str]) -> None:
    for row in rows.counts:
        row.place = places.get(row.place, row.place)
        row.date = dates.get(row.date, row.date)
    for number, column in rows.table.columns.items():
        when = column.when and column.when._replace(date=dates.get(column.when.date, column.when.date))
        rows.table.columns[number] = replace(column, place=places.get(column.place, column.place), when=when)
