"""The rows of a detector table, from a sheet or from Parquet, and joined where it is in parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...files.notes import listed, tell
from ...files.sheets import Sheet, is_number, read_sheets
from ...model.errors import InputError
from .headers import DETECTORS, columns_named, is_like_a_measure, plain
from .sources import is_parquet

_KEYS = ("approachid", "id")  # by which the tables of Utah DOT's ATSPM database refer to each other
_MOST_ROWS = 500_000


@dataclass(frozen=True)
class Row:
    where: str
    cells: dict[str, str]  # by plain title, and at last by role
    has_comma_between: bool = False  # the cells, so that a comma within one is no decimal mark


def detector_rows(paths: Sequence[Path]) -> Iterator[Row]:
    """Those with a channel, with their cells by role. Several files are each a table, or parts that share the columns
    ID or ApproachID."""
    tables = [rows for path in paths if (rows := _parquet_rows(path) if is_parquet(path) else _sheet_rows(path))]
    with_channels = [rows for rows in tables if "channel" in columns_named(list(rows[0].cells), DETECTORS)]
    parts = [rows for rows in tables if rows not in with_channels]
    if paths and not with_channels:
        raise _no_table(paths[0], "channel")
    for rows in with_channels:
        for part in parts:
            rows = _joined(rows, part)
        titles = list(dict.fromkeys(title for row in rows for title in row.cells))
        named = {role: titles[place] for role, place in columns_named(titles, DETECTORS).items()}
        if missing := [role for role in ("phase", "function") if role not in named]:
            raise _no_table(paths[0], missing[0])
        for row in rows:
            if row.cells.get(named["channel"]):
                cells = {role: row.cells.get(title, "") for role, title in named.items()}
                yield Row(row.where, cells, row.has_comma_between)


def _no_table(path: Path, role: str) -> InputError:
    example = "such as Signal, Channel, Phase and Function; name each file if they are in several"
    return InputError(f"the detector table '{path}' has no column for the {role}. It needs columns {example}")


def _sheet_rows(path: Path) -> list[Row]:
    for sheet in read_sheets(path, lambda sheet: _header(sheet) is not None):
        if (top := _header(sheet)) is not None:
            header = sheet.rows[top][1]
            _tell_unused(path, header)
            return [_row(sheet, header, line, cells) for line, cells in sheet.rows[top + 1 :] if cells != header]
    raise _no_table(path, "channel")


def _row(sheet: Sheet, header: Sequence[str], line: int, cells: Sequence[str]) -> Row:
    if sheet.delimiter == "," and len(cells) > len(header) and is_number(cells[len(header)]):
        raise sheet.problem(line, "more cells than the header has; is there a comma in a number?")
    titles = [plain(title) for title in header]
    return Row(
        sheet.where(line), dict.fromkeys(titles, "") | dict(zip(titles, cells, strict=False)), sheet.delimiter == ","
    )


def _header(sheet: Sheet) -> int | None:
    names = {**DETECTORS, "key": _KEYS}
    return next((place for place, (_, cells) in enumerate(sheet.rows) if len(columns_named(cells, names)) > 1), None)


def _parquet_rows(path: Path) -> list[Row]:
    try:
        if pq.read_metadata(path).num_rows > _MOST_ROWS:
            raise InputError(f"'{path}' has more than the {_MOST_ROWS:,} rows of a detector table; is it the log?")
        table = pq.read_table(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read '{path}': {error}") from None
    _tell_unused(path, table.column_names)
    return [
        Row(f"'{path}', row {line}", {plain(title): "" if cell is None else str(cell) for title, cell in row.items()})
        for line, row in enumerate(table.to_pylist(), 1)
    ]


def _tell_unused(path: Path, titles: Sequence[str]) -> None:
    if unused := [f"'{title}'" for title in titles if is_like_a_measure(title)]:
        known = "Distance_ft, Distance_m, MPH, Speed_kmh and Latency_s"
        tell([f"'{path}': these columns are not used: {listed(unused)}. A title needs its unit, as in {known}"])


def _joined(rows: list[Row], part: list[Row]) -> list[Row]:
    if (key := next((key for key in _KEYS if key in rows[0].cells and key in part[0].cells), None)) is None:
        raise InputError(f"{part[0].where}: this table has no channels, and no ID or ApproachID that leads to them")
    by_key: dict[str, list[dict[str, str]]] = {}
    for other in part:
        by_key.setdefault(other.cells[key], []).append(other.cells)
    return [
        Row(row.where, other | row.cells, row.has_comma_between)
        for row in rows
        for other in by_key.get(row.cells[key], [{}])
    ]
