"""Which rows of a table hold counts or totals, and where and when each was counted."""

from collections import defaultdict
from dataclasses import dataclass, field

from ...files.notes import listed
from ...files.sheets import Row, is_number
from ...files.tables import from_text
from .clock import NOON, When, date_in, when_of
from .layout import Table
from .sequence import running_on
from .words import is_name, is_statistic, is_total

_MERGED_DOWN = ("place", "date", "time", "leg", "heading", "class")  # an empty cell repeats the one above
_OF_SUBJECT = ("class", "movement", "turn", "heading", "leg", "from", "exit", "to")

Labels = tuple[tuple[str, str], ...]  # a row's labels that say what was counted, each with its role


@dataclass(slots=True)
class CountRow:
    line: int
    cells: list[str]
    labels: Labels
    place: str  # an intersection, or a SUMO edge
    date: str
    start: int | str  # minutes after the date's midnight, a period's name such as "PM", or ""
    minutes: int  # 0 if the sheet does not say


@dataclass
class Rows:
    table: Table
    counts: list[CountRow] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_rows(table: Table, place: str, date: str) -> Rows:
    """`place` and `date` hold where the table itself names none."""
    return _Reader(table, place, date).read()


class _Reader:
    def __init__(self, table: Table, place: str, date: str) -> None:
        self._table, self._sheet, self._place, self._date = table, table.sheet, place, date
        self._rows = Rows(table)
        self._above: dict[str, str] = {}
        self._skipped: list[str] = []
        self._times: list[When] = []  # of the rows of counts
        self._first_count = min(table.columns)
        self._width = max(len(table.titles), max(table.columns) + 1)
        self._place_role = "from" if table.is_on_edges else "place"
        self._time_role = "time" if "time" in table.roles else "end"
        self._subject_roles = [role for role in _OF_SUBJECT if role in table.roles]
        self._merged_roles = [role for role in _MERGED_DOWN if role in table.roles]
        times = self._distinct(self._time_role)
        self._timed = any(map(when_of, times))
        self._hundreds = any(len(text) in (3, 4) and text.isdigit() for text in times)
        self._places = {text: " ".join(from_text(text).split()) for text in {place, *self._distinct(self._place_role)}}
        texts = {text for column in {*table.roles.values(), *range(self._first_count)} for text in self._texts(column)}
        self._captions = {text for text in texts if is_total(text) or is_statistic(text)}

    def read(self) -> Rows:
        for line, cells in self._table.rows:
            self._row(line, cells)
        if self._timed:
            self._follow_the_clock()
        if self._skipped:
            self._note(f"these rows are no counts, and are left out: {listed(self._skipped)}")
        return self._rows

    def _distinct(self, role: str) -> set[str]:
        return self._texts(self._table.roles[role]) if role in self._table.roles else set()

    def _texts(self, column: int) -> set[str]:
        return {cells[column] for _, cells in self._table.rows if column < len(cells)}

    def _note(self, text: str) -> None:
        self._rows.notes.append(f"{self._sheet.where()}: {text}")

    def _row(self, line: int, cells: list[str]) -> None:
        labels = {role: cells[number] if number < len(cells) else "" for role, number in self._table.roles.items()}
        captions = self._captions_of(labels, cells)
        if captions and any(map(is_total, captions - {labels.get("class", "")})):
            self._rows.totals.append((line, cells))
        elif self._is_no_count(labels, captions, cells):
            if any(map(is_number, cells)):
                texts = [*labels.values(), *cells[: self._first_count]]
                self._skipped.append(next(filter(None, texts), f"line {line}"))
        elif self._timed and not any(labels.values()):
            self._rows.totals.append((line, cells))
        else:
            self._check_width(line, cells)
            self._add_counts(line, cells, self._with_merged(labels))

    def _captions_of(self, labels: dict[str, str], cells: list[str]) -> set[str]:
        """The cells that call the row a total or a statistic. An intersection's name does not."""
        if self._captions.isdisjoint(cells):
            return set()
        captions = self._captions.intersection([*labels.values(), *cells[: self._first_count]])
        if (place := labels.get(self._place_role, "")) in captions:
            has_time = self._timed and when_of(labels[self._time_role]) is not None
            if is_name(place, self._places, has_time):
                captions.remove(place)
        return captions

    def _is_no_count(self, labels: dict[str, str], captions: set[str], cells: list[str]) -> bool:
        """A row of factors or of remarks, or one whose time is a word among real times."""
        time = labels.get("time", "")
        if self._timed and time and not when_of(time):
            return not time[0].isdigit()
        if captions and any(map(is_statistic, captions - {time})):
            return True
        return not any(labels.values()) and not any(map(is_number, self._table.filled(cells).values()))

    def _check_width(self, line: int, cells: list[str]) -> None:
        spills = len(cells) > self._width and cells[self._width] and self._sheet.delimiter == ","
        if spills and not (self._timed and all(len(other) > self._width for _, other in self._table.rows[:2])):
            raise self._sheet.problem(line, "more cells than the header has; is there a comma in a number or a name?")

    def _with_merged(self, labels: dict[str, str]) -> dict[str, str]:
        for role in self._merged_roles:
            labels[role] = labels[role] or self._above.get(role, "")
        self._above = labels
        return labels

    def _add_counts(self, line: int, cells: list[str], labels: dict[str, str]) -> None:
        place = labels.get(self._place_role, self._place)
        lacks_time = self._timed and not labels[self._time_role]
        if (lacks_time or not place) and not self._table.filled(cells):
            return
        if not place:
            raise self._sheet.problem(line, "the row names no intersection or edge")
        date = labels.get("date", "")
        minutes = labels.get("minutes", "")
        row = CountRow(
            line,
            cells,
            tuple([(role, labels[role]) for role in self._subject_roles]),
            self._places.get(place, place),
            date_in(date) or date or self._date,
            labels.get("time", ""),
            int(minutes) if minutes.isdecimal() else 0,
        )
        if self._timed:
            when = self._when(line, labels[self._time_role])
            row.date, row.minutes = when.date or row.date, when.minutes or row.minutes
            if "time" in labels and labels.get("end"):
                row.minutes = (self._when(line, labels["end"]).start - when.start) % NOON
            self._times.append(when)
        self._rows.counts.append(row)

    def _when(self, line: int, text: str) -> When:
        when = when_of(text.zfill(4) if self._hundreds and text.isdigit() else text)
        if when is None:
            raise self._sheet.problem(line, f"'{text}' is not a time such as 7:15, 7:15 AM or 0715")
        return when

    def _follow_the_clock(self) -> None:
        """Rows of one place and date share a time, unless the same thing was counted at other times in between: then
        the clock has come round."""
        rounds: dict[tuple[str, str, Labels, When], int] = defaultdict(int)
        latest: dict[tuple[str, str, Labels], When] = {}
        days: dict[tuple[str, str], dict[tuple[When, int], list[CountRow]]] = defaultdict(lambda: defaultdict(list))
        for row, when in zip(self._rows.counts, self._times, strict=True):
            series = (row.place, row.date, row.labels)
            counted = (*series, when)
            if latest.get(series) != when:
                rounds[counted] += 1
            latest[series] = when
            days[row.place, row.date][when, rounds[counted]].append(row)
        for times in days.values():
            starts, remark = running_on([when for when, _ in times])
            for start, rows in zip(starts, times.values(), strict=True):
                for row in rows:
                    row.start = start
            if remark:
                self._note(remark)
