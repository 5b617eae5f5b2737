"""A page's tables as one workbook."""

import io
from collections.abc import Mapping
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from .content import Table
from .saving import Value, as_values

_LONGEST_TITLE = 31  # characters of a sheet's, in Excel
_HEADER_ROW = 3
_WIDTHS = (10, 40)  # characters of a column


def as_workbook(tables: Mapping[str, Table]) -> bytes:
    """A sheet for each, by its file name, with its caption above it and its note below."""
    book = Workbook(write_only=True)
    for number, (name, table) in enumerate(tables.items(), 1):
        sheet = book.create_sheet(f"{number} {name.replace('-', ' ')}"[:_LONGEST_TITLE].strip())
        header, rows = as_values(table)
        for place, column in enumerate(zip(header, *rows, strict=True), 1):
            longest = max((len(cell) for cell in column[1:] if isinstance(cell, str)), default=0)
            sheet.column_dimensions[get_column_letter(place)].width = min(max(longest, _WIDTHS[0]), _WIDTHS[1]) + 2
        sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
        sheet.auto_filter.ref = f"A{_HEADER_ROW}:{get_column_letter(len(header))}{_HEADER_ROW + len(rows)}"
        sheet.append([_heading(sheet, table.caption or name, wraps=False)])
        sheet.append([])
        sheet.append([_heading(sheet, column, wraps=True) for column in header])
        below: list[list[Value]] = [[], [table.note]]
        for row in rows + below:
            sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: Value) -> Any:
    """Text stays text, even if it starts as a formula does."""
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value).encode(errors="replace").decode())
    cell.data_type = "s"
    return cell


def _heading(sheet: Any, text: str, wraps: bool) -> Any:
    cell = _cell(sheet, text)
    cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=wraps, vertical="bottom")
    return cell
