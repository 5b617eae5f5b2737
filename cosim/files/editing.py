"""Changing some cells of a CSV file or a workbook, and leaving the rest as it was saved."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .sheets import GZIP, MAX_BYTES, Sheet, unzipped
from .text_files import encoding_of, read_bytes
from .workbooks import is_workbook, is_xlsx

Value = float | str | None  # None empties a cell
Cells = dict[int, Value]  # by their places in a row

_BYTE_ORDERS = {  # the encodings that keep a byte-order mark as a character
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NEWLINE = re.compile(r"\r\n|\r|\n")


@dataclass
class Edits:
    """Of one sheet, by the numbers of its lines."""

    changed: dict[int, Cells] = field(default_factory=dict)
    added: dict[int, list[Cells]] = field(default_factory=dict)  # new rows after a line


def edited(path: Path, edits: Mapping[Sheet, Edits]) -> tuple[str, bytes]:
    """The name and the content of the file with these edits. An old .xls workbook, which cannot be written, becomes a
    CSV file of those sheets."""
    saved = read_bytes(path, MAX_BYTES)
    content = unzipped(saved, path)
    if not any(one.changed or one.added for one in edits.values()):
        return path.name, saved
    if is_xlsx(content):
        content = _edited_xlsx(content, edits)
    elif is_workbook(content):
        return f"{Path(path.name.removesuffix('.gz')).stem}.csv", _as_csv(edits)
    else:
        content = _edited_text(content, *next(iter(edits.items())))
    return path.name, gzip.compress(content, mtime=0) if saved.startswith(GZIP) else content


def _text(value: Value, decimal_mark: str = ".") -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:.10g}".replace(".", decimal_mark)


def _with(cells: list[str], changes: Cells, decimal_mark: str = ".") -> list[str]:
    row = cells + [""] * (max(changes, default=0) + 1 - len(cells))
    for place, value in changes.items():
        row[place] = _text(value, decimal_mark)
    return row


def _edited_text(content: bytes, sheet: Sheet, edits: Edits) -> bytes:
    """Latin-1 keeps every byte of any encoding in which the digits and delimiters are ASCII."""
    encoding = next((name for mark, name in _BYTE_ORDERS.items() if content.startswith(mark)), encoding_of(content))
    encoding = "latin-1" if encoding == "utf-8" else encoding
    text = content.decode(encoding)
    has_commas = sheet.delimiter != "," and any(
        re.fullmatch(r"\d+,\d\d?", cell) for _, row in sheet.rows for cell in row
    )
    decimal_mark = "," if has_commas else "."
    usual_end = found[0] if (found := _NEWLINE.search(text)) else "\n"
    written = []
    for line, cells, end in _rows(text, sheet.delimiter):
        rows = [_with(cells, edits.changed.get(line, {}), decimal_mark)]
        rows += [_with([""] * len(cells), new, decimal_mark) for new in edits.added.get(line, ())]
        written.append(usual_end.join(map(sheet.delimiter.join, rows)) + end)
    return "".join(written).encode(encoding)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str], str]]:
    """Each row's last line, its cells as they are written, quotation marks included, and what ends it."""
    plain = rf"[^{re.escape(delimiter)}\r\n]*+"
    cell = re.compile(rf'((?: *+"(?:[^"]|"")*+")?{plain})({re.escape(delimiter)}|\r\n|\r|\n|\Z)')
    line, cells = 1, list[str]()
    for found in cell.finditer(text):
        cells.append(found[1])
        if '"' in found[1]:
            line += len(_NEWLINE.findall(found[1]))
        if found[2] != delimiter:
            yield line, cells, found[2]
            line, cells = line + 1, []


def _edited_xlsx(content: bytes, edits: Mapping[Sheet, Edits]) -> bytes:
    """Formulas become their results, since nothing here could work them out again."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    for sheet, own in edits.items():
        page = book[sheet.name]
        for line, changes in own.changed.items():
            for place, value in changes.items():
                page.cell(line, place + 1).value = value
        for line, rows in sorted(own.added.items(), reverse=True):
            page.insert_rows(line + 1, len(rows))
            for number, cells in enumerate(rows, line + 1):
                for place, value in cells.items():
                    page.cell(number, place + 1).value = value
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _as_csv(edits: Mapping[Sheet, Edits]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for sheet, own in edits.items():
        before = 0
        for line, cells in sheet.rows:
            writer.writerows([[]] * (line - before - 1))
            writer.writerow(_with(cells, own.changed.get(line, {})))
            writer.writerows(_with([], new) for new in own.added.get(line, ()))
            before = line
    return text.getvalue().encode()
