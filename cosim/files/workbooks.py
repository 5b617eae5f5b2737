"""The cells of an Excel workbook, as the text that a CSV file would hold."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..model.errors import InputError

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED = 100_000_000  # bytes in an .xlsx file, which takes about half a minute to read
_MAX_COLUMNS = 256  # as in an .xls file; formatting alone can make a sheet 16,384 wide
_FIRST_REAL_YEAR = 1905  # Excel keeps a bare time of day as a date in 1899, 1900 or 1904

Rows = list[list[str]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLSX, _XLS))


def is_xlsx(content: bytes) -> bool:
    return content.startswith(_XLSX)


def read_workbook(content: bytes, path: Path) -> dict[str, Rows]:
    """The rows of each sheet, by its name. A merged cell's text stands in its first cell."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other things that are not read
            return dict(_xlsx(content, path) if is_xlsx(content) else _xls(content))
    except ImportError:
        raise InputError(f"reading '{path}' needs the Excel readers: pip install 'sumo-cosim[excel]'") from None
    except InputError:
        raise
    except Exception as error:  # the readers raise whatever a damaged file leads them to
        raise InputError(f"'{path}' is damaged, locked or no Excel workbook ({error}); save it as CSV") from None


def _xlsx(content: bytes, path: Path) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
            raise InputError(f"'{path}' holds more than the limit of {_MAX_UNPACKED / 1e6:g} MB")
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    for sheets in zip(values.worksheets, formulas.worksheets, strict=True):
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        pairs = zip(*(sheet.iter_rows(values_only=True) for sheet in sheets), strict=True)
        yield sheets[0].title, [_texts(map(_result, results, typed)) for results, typed in pairs]


def _result(stored: object, typed: object) -> object:
    """A formula that no spreadsheet has worked out stays a formula, so that it is not taken for an empty cell."""
    return typed if stored is None and isinstance(typed, str) and '""' not in typed else stored


def _xls(content: bytes) -> Iterator[tuple[str, Rows]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, [_texts(map(value, row)) for row in sheet.get_rows()]


def _texts(values: Iterable[object]) -> list[str]:
    return [_text(value) for value, _ in zip(values, range(_MAX_COLUMNS), strict=False)]


def _text(value: object) -> str:
    if isinstance(value, dt.timedelta):
        value = dt.datetime.min + value
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value)
    if isinstance(value, dt.datetime):
        rounded = value + dt.timedelta(seconds=30)  # times that were filled down drift by fractions of a second
        return rounded.strftime("%H:%M" if value.year < _FIRST_REAL_YEAR else "%Y-%m-%d %H:%M")
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)
