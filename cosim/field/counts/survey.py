"""The tables of several sheets and files as one set of counts: classes added up, and nothing counted twice."""

import gc
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...files.notes import listed
from ...files.sheets import Sheet, folded, read_sheets
from ...model.errors import InputError
from .cells import Contents, Key, Reading, read_cells
from .classes import SUM_AGREES, added_up
from .clock import clock
from .findings import Findings
from .interval import Interval
from .intervals import intervals_of
from .layout import Table, date_above, find_tables, has_table, lone_title, place_in, vehicles_above
from .rows import Rows, read_rows
from .spelling import respell
from .totals import check_totals, without_subtotals
from .words import is_unmotorised, vehicles_of

_EXPECTED = (
    "A header names movements (NBL, NBT, ...); or turns (Left, Thru, Right) with their directions above or beside "
    "them; or movement and count; or from, to and count with SUMO's edge ids."
)
_PLAIN_SHEET = re.compile(r"(sheet|table|tabelle|feuil|hoja|counts?|data|[ap]m|mid\w*|noon|\w+day)[\W\d]*(peak)?")


@dataclass
class Survey(Findings):
    intervals: list[Interval] = field(default_factory=list)


@dataclass
class _Counted:
    """The cells of the tables so far."""

    readings: dict[Key, Reading] = field(default_factory=dict)
    tables: list[tuple[Table, dict[Key, Reading]]] = field(default_factory=list)  # each with what it brought
    blanks: dict[Key, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # the first spelling of each folded name

    def where(self, key: Key) -> str:
        return next(table.sheet.where(own[key].line) for table, own in self.tables if key in own)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Reading makes two records a cell and no cycles. The collector would spend a third of the time searching them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def read_survey(paths: Sequence[Path]) -> Survey:
    survey = Survey()
    counted = _Counted()
    for path in paths:
        for contents in _read_file(path, counted.names, survey):
            _enter(contents, counted, survey)
    minutes = {key[:3]: reading.minutes for key, reading in counted.readings.items() if reading.minutes}
    ending = {key.place for table, own in counted.tables if _gives_ends(table) for key in own}
    values = {key: reading.value for key, reading in counted.readings.items()}
    blanks = {key: text for key, text in counted.blanks.items() if key not in values}
    survey.intervals = intervals_of(added_up(values, blanks, survey), minutes, ending, survey.notes)
    return survey


def _gives_ends(table: Table) -> bool:
    """Whether its times are the ends of its intervals."""
    return "end" in table.roles and "time" not in table.roles


def _read_file(path: Path, names: dict[str, str], survey: Survey) -> list[Contents]:
    sheets = [sheet for sheet in read_sheets(path, has_table) if sheet.rows]
    unmotorised = [sheet for sheet in sheets if is_unmotorised(sheet.name)]
    found = {sheet: find_tables(sheet) for sheet in sheets if sheet not in unmotorised}
    if not any(map(has_table, sheets)):
        raise InputError(f"'{path}' has no header row. {_EXPECTED}")
    with_counts = [sheet for sheet, tables in found.items() if tables]
    file_place = next(filter(None, (place_in(table.heading) for own in found.values() for table in own)), "")
    tables: list[tuple[Rows, str]] = []
    for sheet in with_counts:
        is_named = len(with_counts) > 1 and not (vehicles_of(sheet.name) or _PLAIN_SHEET.fullmatch(folded(sheet.name)))
        place = file_place or (sheet.name if is_named else path.name.split(".")[0])
        tables += _read_sheet(found[sheet], place)
    respell([rows for rows, _ in tables], names)
    read = [without_subtotals(read_cells(rows, vehicles)) for rows, vehicles in tables]
    if not any(contents.readings for contents in read):
        raise InputError(f"'{path}' holds no counts")
    if unmotorised:
        survey.notes.append(f"'{path}': sheets of pedestrians or bicycles are left out: {_names(unmotorised)}")
    if others := [sheet for sheet in found if sheet not in with_counts]:
        survey.notes.append(f"'{path}': sheets without turning counts are left out: {_names(others)}")
    read = _without_summaries(read, survey)
    _check(read, survey)
    return read


def _names(sheets: Sequence[Sheet]) -> str:
    return listed((f"'{sheet.name}'" for sheet in sheets), most=len(sheets))


def _read_sheet(tables: Sequence[Table], place: str) -> Iterator[tuple[Rows, str]]:
    """Each with its class of vehicle. A title holds for the tables below it, until another says otherwise."""
    date, vehicles = "", vehicles_of(tables[0].sheet.name)
    titles = [lone_title(table.heading) for table in tables]
    titled_apart = len(tables) > 1 and all(titles) and len(set(titles)) == len(titles)
    for table, title in zip(tables, titles, strict=True):
        names_place = titled_apart and not _PLAIN_SHEET.match(folded(title))
        place = place_in(table.heading) or (title if names_place else place)
        date = date_above(table.heading) or date
        if table is not tables[0] or not vehicles:
            vehicles = vehicles_above(table.heading) or vehicles
        yield read_rows(table, place, date), vehicles


def _without_summaries(read: Sequence[Contents], survey: Survey) -> list[Contents]:
    """A table without times beside one that has them states the totals of its intervals."""
    if not any(contents.readings and contents.readings[0].key.start == "" for contents in read):
        return list(read)
    sums: dict[tuple[str, str, str], float] = defaultdict(float)
    for reading in (one for contents in read for one in contents.readings if isinstance(one.key.start, int)):
        sums[reading.key.place, reading.key.movement, reading.key.vehicles] += reading.value
    timed = {place for place, _, _ in sums}
    kept = []
    for contents in read:
        if not contents.readings or not all(
            one.key.start == "" and one.key.place in timed for one in contents.readings
        ):
            kept.append(contents)
            continue
        wrong = [
            f"{contents.table.sheet.where(one.line)}: the total of {one.key.movement} is {one.value:g}, "
            f"but the intervals give {found:g}"
            for one in contents.readings
            if (found := sums[one.key.place, one.key.movement, one.key.vehicles]) != one.value
        ]
        survey.tally(len(contents.readings), wrong)
    return kept


def _check(read: Sequence[Contents], survey: Survey) -> None:
    for contents in read:
        survey.notes += contents.notes
        survey.tally(*check_totals(contents))


def _enter(contents: Contents, counted: _Counted, survey: Survey) -> None:
    """Add a table's counts. One that repeats an earlier table, as a peak hour does, adds nothing."""
    sheet, own = contents.table.sheet, _by_key(contents, survey)
    repeated = [key for key in own if key in counted.readings] if counted.readings else []
    if differing := [key for key in repeated if counted.readings[key].value != own[key].value]:
        problem = sheet.problem(own[differing[0]].line, _twice(differing[0], counted.where(differing[0])))
        if len(differing) > (1 - SUM_AGREES) * len(repeated):
            raise problem
        survey.notes.append(f"{problem}. The first is used")
    elif repeated:
        survey.notes.append(f"{sheet.where(contents.table.rows[0][0])}: counts that repeat earlier ones are used once")
    for key in repeated:
        del own[key]
    counted.readings |= own
    counted.tables.append((contents.table, own))
    counted.blanks |= contents.blanks


def _by_key(contents: Contents, survey: Survey) -> dict[Key, Reading]:
    """Only a camera's list by the minute may have several rows for one count."""
    own = {reading.key: reading for reading in contents.readings}
    if not (parts := len(contents.readings) - len(own)):
        return own
    sheet = contents.table.sheet
    starts = {key.start for key in own if isinstance(key.start, int)}
    by_the_minute = len(contents.table.columns) == 1 and any(start + 1 in starts for start in starts)
    own.clear()
    for reading in contents.readings:
        if (first := own.get(reading.key)) and not by_the_minute:
            raise sheet.problem(reading.line, _twice(reading.key, sheet.where(first.line)))
        own[reading.key] = reading._replace(value=reading.value + first.value) if first else reading
    survey.notes.append(f"{sheet.where()}: {parts} rows repeat a minute, class and movement, and are added to it")
    return own


def _twice(key: Key, first: str) -> str:
    when = f" at {clock(key.start)}" if isinstance(key.start, int) else ""
    advice = "" if when else "; give each row its time or its class of vehicle"
    return f"'{key.place}' {key.movement or key.to}{when} is counted twice, first in {first}{advice}"
