"""The sections of a UTDF file, and the numbers in their cells."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path

from ...files.sheets import Row, Sheet, read_sheets
from ...model.errors import InputError
from ..compass import ALL_BOUNDS, MOVEMENTS

SECTIONS = ("Network", "Nodes", "Links", "Lanes", "Timeplans", "Phases")
DATA = "DATA"  # the only column of [Network] and [Timeplans]
_LARGEST = 1e9  # beyond any coordinate in feet
_LABELS = ("RECORDNAME", "INTID")  # the columns that say what a row is about
_COLUMNS = {DATA, *_LABELS, *ALL_BOUNDS, *MOVEMENTS, "PED", "HOLD"}  # Synchro's, beside those of phases and of [Nodes]
_NODE_COLUMNS = ("INTID", "TYPE", "X", "Y")
_PHASE_COLUMN = re.compile(r"D\d+")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


@cache
def _key(name: str) -> str:
    return name.replace(" ", "").lower()


@dataclass
class Records:
    """What one section says of one node: a value for each record and column."""

    sheet: Sheet
    node: str
    rows: dict[str, tuple[int, dict[str, str]]] = field(default_factory=dict)  # by record: its line and its cells
    header: Row = field(default_factory=lambda: (0, []))  # the section's, in capitals

    def line(self, record: str) -> int | None:
        return self.rows[_key(record)][0] if _key(record) in self.rows else None

    def columns(self, record: str) -> list[str]:
        """Those in which the record has a value."""
        return list(self.rows.get(_key(record), (0, {}))[1])

    def text(self, record: str, column: str = DATA) -> str:
        return self.rows.get(_key(record), (0, {}))[1].get(column, "")

    def optional(self, record: str, column: str = DATA, low: float = 0, high: float = _LARGEST) -> float | None:
        """A star in front marks a value that the user overrode."""
        if not (text := self.text(record, column)):
            return None
        value = _number(text.lstrip("*"), self.sheet)
        if not low <= value <= high:
            limits = ""
            if high < _LARGEST:
                limits = f" from {low:g} to {high:g}"
            elif low > -_LARGEST:
                limits = f" of {low:g} or more"
            raise self.problem(record, column, f"'{text}' is not a number{limits}")
        return value

    def number(
        self, record: str, column: str = DATA, default: float = 0, low: float = 0, high: float = _LARGEST
    ) -> float:
        value = self.optional(record, column, low, high)
        return default if value is None else value

    def signed(self, record: str, column: str = DATA) -> float | None:
        return self.optional(record, column, low=-_LARGEST)

    def whole(self, record: str, column: str = DATA, default: int = 0, low: int = 0, high: float = _LARGEST) -> int:
        value = self.number(record, column, default, low, high)
        if value != round(value):
            raise self.problem(record, column, f"'{self.text(record, column)}' is not a whole number")
        return round(value)

    def problem(self, record: str, column: str, message: str) -> InputError:
        what = " ".join(filter(None, (record, "" if column == DATA else column, self.node and f"at node {self.node}")))
        return InputError(f"{self.sheet.where(self.line(record))}: {what}: {message}")


def _number(text: str, sheet: Sheet) -> float:
    """NaN if it is none. Where commas do not part the cells, one may be a decimal mark."""
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    plain = re.sub("[ '’]", "", text.replace("−", "-"))
    if _THOUSANDS.fullmatch(plain):
        plain = plain.replace(",", "")
    elif "," in plain or (sheet.delimiter == ";" and re.fullmatch(r"-?[1-9]\d{0,2}(\.\d{3})+", plain)):
        plain = plain.replace(".", "").replace(",", ".")
    try:
        return float(plain)
    except ValueError:
        return math.nan


Section = dict[str, Records]  # by node; [Network] has the one node ""


def read_sections(path: Path) -> dict[str, Section]:
    sections: dict[str, Section] = {}
    for sheet in read_sheets(path, _has_sections):
        for name, rows in _parts(sheet):
            if name in sections:
                raise InputError(f"{sheet.where()} has two [{name}] sections; export one model to a file")
            sections[name] = _section(sheet, name, rows)
    if not sections:
        kinds = "a .sumocfg, a scenario .toml, a bundled name, or a Synchro UTDF file"
        raise InputError(f"'{path}' has no section such as [Nodes] or [Lanes]. A scenario is {kinds}")
    return sections


def _section_named(cells: Sequence[str]) -> str | None:
    """The section that a row opens. A remark may stand before its name."""
    names = [cell[1:-1].lower() for cell in islice(filter(None, cells), 2) if cell.startswith("[")]
    return next((name for name in SECTIONS if name.lower() in names), None)


def _has_sections(sheet: Sheet) -> bool:
    has_header = any(_is_header(cells) for _, cells in sheet.rows)
    return has_header and any(_section_named(cells) for _, cells in sheet.rows)


def _is_header(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(cell.upper() in _LABELS for cell in cells)


def _parts(sheet: Sheet) -> Iterator[tuple[str, list[Row]]]:
    starts = [place for place, (_, cells) in enumerate(sheet.rows) if _opens_section(cells)]
    for start, end in zip(starts, [*starts[1:], len(sheet.rows)], strict=False):
        if name := _section_named(sheet.rows[start][1]):
            yield name, sheet.rows[start + 1 : end]


def _opens_section(cells: Sequence[str]) -> bool:
    """One of ours, or any other: that has no numbers beside its name, as a row with a remark in brackets has."""
    is_other = cells[0].startswith("[") and not any(cell.isdecimal() for cell in cells)
    return is_other or bool(_section_named(cells))


def _section(sheet: Sheet, name: str, rows: list[Row]) -> Section:
    top = next((place for place, (_, cells) in enumerate(rows) if _is_header(cells)), len(rows))
    if top == len(rows) > 1:
        raise sheet.problem(rows[0][0], f"[{name}] has no header row, which starts with RECORDNAME or INTID")
    section: Section = {}
    header = [title.upper() for title in rows[top][1]] if top < len(rows) else []
    body = rows[top + 1 :]
    titles = _read_columns(sheet, name, header, body)
    for line, cells in body:
        values = {titles[place]: cell for place, cell in enumerate(cells) if cell and place in titles}
        if not values:
            continue
        label = values.pop("RECORDNAME", "")
        node = "" if name == "Network" else _node_id(sheet, line, values.pop("INTID", ""))
        records = section.setdefault(node, Records(sheet, node, header=(rows[top][0], header)))
        if name == "Nodes":
            found = {_key(title): (line, {DATA: cell}) for title, cell in values.items()}
        else:
            found = {_key(label): (line, values)}
        if any(key in records.rows and records.rows[key][1] != own for key, (_, own) in found.items()):
            raise sheet.problem(line, f"[{name}] has two different rows '{label or node}' for node {node}")
        records.rows |= found
    return section


def _read_columns(sheet: Sheet, name: str, header: Sequence[str], body: Sequence[Row]) -> dict[int, str]:
    """The titles by their place, without the columns of remarks that somebody has added."""
    if name == "Nodes":  # whose descriptions may hold commas
        return {place: title for place, title in enumerate(header) if title in _NODE_COLUMNS}
    _check_untitled(sheet, name, header, body)
    titles = {}
    for place, title in enumerate(header):
        is_known = title in _COLUMNS or _PHASE_COLUMN.fullmatch(title)
        if is_known or _holds_numbers(sheet, body, place):
            titles[place] = title
    return titles


def _holds_numbers(sheet: Sheet, body: Sequence[Row], place: int) -> bool:
    """Whether most of a column's cells are numbers. It is then data under a wrong title, and no remarks."""
    cells = [cells[place] for _, cells in body if place < len(cells) and cells[place]]
    numbers = [cell for cell in cells if _is_number(cell, sheet)]
    return len(numbers) > len(cells) / 2


def _check_untitled(sheet: Sheet, name: str, header: Sequence[str], body: Sequence[Row]) -> None:
    """Cells beyond the header are remarks, unless a stray comma may have pushed a row's own cells there: a number, or a
    street's name where no other kind of row has a remark."""
    longer = [(line, cells) for line, cells in body if len(cells) > len(header)]
    are_all_names = all(_key(cells[0]) == "name" for _, cells in longer)
    for line, cells in longer:
        if are_all_names or _is_number(cells[len(header)], sheet):
            raise sheet.problem(line, f"more cells than the header of [{name}] has; is there a comma in a name?")


def _is_number(text: str, sheet: Sheet) -> bool:
    return math.isfinite(_number(text.lstrip("*"), sheet))


def _node_id(sheet: Sheet, line: int, text: str) -> str:
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    if not text:
        raise sheet.problem(line, "the row names no node under INTID")
    value = _number(text, sheet)
    if not (0 <= value < _LARGEST and value.is_integer()):
        raise sheet.problem(line, f"'{text}' is not a node's number")
    return str(int(value))
