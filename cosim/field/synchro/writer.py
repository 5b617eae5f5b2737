"""A UTDF file with some of its values changed."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ...files.editing import Cells, Edits, edited
from .records import Records, read_sections


class Change(NamedTuple):
    section: str
    node: str
    record: str
    column: str
    value: float | None  # None empties the cell
    adds_row: bool = True  # where the node lacks the record; otherwise the change is left out


def written_back(path: Path, changes: Iterable[Change]) -> tuple[str, bytes]:
    """The file's name and content. A cell that has its value already stays as it is written."""
    sections = read_sections(path)
    edits = {records.sheet: Edits() for section in sections.values() for records in section.values()}
    new_rows: dict[tuple[str, str, str], Cells] = {}
    for change in changes:
        records = sections[change.section][change.node]
        line, own = records.line(change.record), edits[records.sheet]
        if records.signed(change.record, change.column) == change.value or (line is None and not change.adds_row):
            continue
        if line is not None:
            cells = own.changed.setdefault(line, {})
        elif (cells := new_rows.setdefault(change[:3], {})) == {}:
            cells |= {
                _place(records, own, "RECORDNAME"): change.record,
                _place(records, own, "INTID"): int(change.node),
            }
            own.added.setdefault(max(line for line, _ in records.rows.values()), []).append(cells)
        cells[_place(records, own, change.column)] = change.value
    return edited(path, edits)


def _place(records: Records, edits: Edits, column: str) -> int:
    """A column that the section lacks is added after its last."""
    line, titles = records.header
    if column not in titles:
        edits.changed.setdefault(line, {})[len(titles)] = column
        titles.append(column)
    return titles.index(column)
