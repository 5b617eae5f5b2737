"""Rows and numbers of a CSV file or a workbook, however a spreadsheet saved it."""

import csv
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..model.errors import InputError
from .text_files import decoded, read_bytes
from .workbooks import is_workbook, read_workbook

MAX_BYTES = 20_000_000  # ten times the Synchro model of a city of 250 signals
GZIP = b"\x1f\x8b"  # how such a file starts
_GROUPED = r"[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+"
_SPELLING = {  # by decimal mark
    ".": re.compile(rf"\+?(?:(?:\d+|{_GROUPED.format(', ')})(?:\.\d*)?|\.\d+)(?:[eE][+-]?0?\d{{1,2}})?"),
    ",": re.compile(rf"\+?(?:(?:\d+|{_GROUPED.format('. ')})(?:,\d*)?|,\d+)(?:[eE][+-]?0?\d{{1,2}})?"),
}
_INVISIBLE = str.maketrans("\u00a0\u202f\u2009", "   ", "\u200b\ufeff")
_TEXT_FORMULA = re.compile(r'="(.*)"')  # as in ="0015", which keeps a spreadsheet from dropping the zeros

Row = tuple[int, list[str]]  # the line's number, and its cells up to the last that is not empty


@dataclass(frozen=True, eq=False)
class Sheet:
    path: Path
    name: str  # in a workbook; empty for a CSV file
    delimiter: str  # empty in a workbook
    rows: list[Row]  # those that are not empty

    def where(self, line: int | None = None) -> str:
        place = f"'{self.path}', sheet '{self.name}'" if self.name else f"'{self.path}'"
        return place if line is None else f"{place}, {'row' if self.name else 'line'} {line}"

    def problem(self, line: int, message: str) -> InputError:
        return InputError(f"{self.where(line)}: {message}")

    def numbers(self, lines: Mapping[str, int]) -> dict[str, float]:
        """Read texts, each given with its line, as numbers of 0 or more, with the one decimal mark that fits all."""
        distinct = sorted(lines, key=lines.__getitem__)
        marks = [".", ","]
        for text in distinct:
            if not (fitting := _marks(text)):
                raise self.problem(lines[text], f"'{text}' is not a number of 0 or more")
            marks = [mark for mark in marks if mark in fitting]
            if not marks:
                raise self.problem(lines[text], f"'{text}' has another decimal mark than the numbers before it")
        for text in distinct:
            readings = sorted({_number(text, mark) for mark in marks})
            groups_thousands = "," in text and self.delimiter in (",", "")
            if len(readings) > 1 and not groups_thousands:
                meanings = f"{readings[1]:g} or {readings[0]:g}"
                raise self.problem(lines[text], f"'{text}' may mean {meanings}; write it without a thousands mark")
        return {text: _number(text, marks[0]) for text in distinct}


def is_number(text: str) -> bool:
    """Whether it is one of 0 or more, with either decimal mark."""
    return text.isdecimal() or bool(_marks(text))


def readings_of(text: str) -> list[float]:
    """What a number of 0 or more may mean, the least first: "1,200" is 1.2 or 1200."""
    return sorted({_number(text, mark) for mark in _marks(text)})


def _marks(text: str) -> list[str]:
    plain = re.sub("['’]", " ", text)
    return [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(plain)]


def _number(text: str, mark: str) -> float:
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def folded(text: str) -> str:
    """A name without its letter case and its runs of spaces, to match what different hands have typed."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def read_sheets(path: Path, understood: Callable[[Sheet], bool]) -> list[Sheet]:
    """Every sheet of a workbook, or a CSV file as one sheet. Either may be gzipped.

    The delimiter is the first that gives a sheet which is `understood`; with none, the list is empty.
    """
    content = unzipped(read_bytes(path, MAX_BYTES), path)
    if is_workbook(content):
        book = read_workbook(content, path)
        return [Sheet(path, name, "", list(_tidied(enumerate(rows, 1)))) for name, rows in book.items()]
    text = decoded(content, path)
    for delimiter in (one for one in ",;\t|" if one in text):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            sheet = Sheet(path, "", delimiter, list(_tidied((reader.line_num, row) for row in reader)))
        except csv.Error as error:
            raise InputError(f"'{path}' is not a CSV file: {error}") from None
        if understood(sheet):
            return [sheet]
    return []


def unzipped(content: bytes, path: Path) -> bytes:
    if not content.startswith(GZIP):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read '{path}': {error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"'{path}' holds more than the limit of {MAX_BYTES / 1e6:g} MB")
    return content


def _tidied(rows: Iterable[Row]) -> Iterator[Row]:
    for line, row in rows:
        cells = [cell if cell.isalnum() else _trimmed(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            yield line, cells


def _trimmed(cell: str) -> str:
    text = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    formula = text.startswith("=") and _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text
