"""A table of a page as a spreadsheet takes it: a column for each figure, and numbers as numbers."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping

from ..files.tables import as_text
from .content import Cell, Table
from .wording import MISSING

Value = str | float | None
_NUMBER = re.compile(r"[+-]?[\d,]+(\.\d+)?")
_SHARE = re.compile(r"[+-]?[\d.]+%")
_DIGITS = 6  # significant ones
_LONGEST_NAME = 60


def as_values(table: Table) -> tuple[list[str], list[list[Value]]]:
    """The columns and the rows. A cell with several figures, such as a mean and its interval, takes several columns."""
    header: list[str] = []
    rows: list[list[Value]] = [[] for _ in table.rows]
    for place, column in enumerate(table.columns):
        cells = [_parts(row[place], place < table.text_columns) for row in table.rows]
        for part in dict.fromkeys(part for cell in cells for part in cell) or [""]:
            header.append(", ".join(filter(None, (column, part))))
            for row, cell in zip(rows, cells, strict=True):
                row.append(_plain(cell.get(part)))
    return header, rows


def as_csv(table: Table) -> str:
    """It starts with the mark by which Excel knows UTF-8."""
    header, rows = as_values(table)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, header))
    writer.writerows([as_text(one) if isinstance(one, str) else one for one in row] for row in rows)
    return f"\ufeff{text.getvalue()}"


def file_names(titles: Iterable[str]) -> list[str]:
    """Distinct ones that any system takes, without an ending."""
    names: list[str] = []
    for title in titles:
        plain = (
            "-".join(re.findall(r"[a-z0-9]+", title.lower().replace("'", "")))[:_LONGEST_NAME].strip("-") or "results"
        )
        numbered = (f"{plain}-{number}" if number > 1 else plain for number in range(1, len(names) + 2))
        names.append(next(name for name in numbered if name not in names))
    return names


def _parts(cell: str, is_text: bool) -> Mapping[str, Value]:
    if isinstance(cell, Cell):
        return cell.parts
    if is_text:
        return {"": cell}
    if cell in (MISSING, ""):
        return {}
    if _NUMBER.fullmatch(cell):
        return {"": float(cell.replace(",", ""))}
    if _SHARE.fullmatch(cell):
        return {"%": float(cell.removesuffix("%"))}
    return {"": cell.replace("\n", " ")}


def _plain(value: Value) -> Value:
    if value is None or isinstance(value, str):
        return value
    if not math.isfinite(value):
        return None
    rounded = float(f"{value:.{_DIGITS}g}") if abs(value) < 10**_DIGITS else float(round(value))
    return int(rounded) if rounded.is_integer() else rounded
