"""The rows of a log file in batches: CSV, compressed or not, or Parquet."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from ...files.text_files import encoding_of
from ...model.errors import InputError
from .headers import LOG, columns_named
from .timestamps import UNIX_TIME

_BLOCK = 4_000_000  # characters read at a time, about 100,000 events
_ROWS = 200_000  # of Parquet read at a time
_LONGEST_LINE = 10_000  # characters; a log's have under 100
_TOP = 40  # lines among which the header must be
_CLOCK = re.compile(r"\d:\d\d?:\d")
_TIME = re.compile(rf"{_CLOCK.pattern}|(?<![\w.]){UNIX_TIME}(?!\w)")
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException, csv.Error)
_NEEDED = ("time", "code", "parameter")

Batch = dict[str, pa.Array]  # by role; a log of one signal may have no column for it


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    columns: dict[str, int]
    width: int
    start: int  # the number of lines before the events
    time_title: str  # empty without a header


def is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PAR1"
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}") from None


def batches(path: Path) -> Iterator[Batch]:
    try:
        yield from _parquet_batches(path) if is_parquet(path) else _text_batches(path)
    except _DAMAGE as error:
        raise InputError(f"cannot read '{path}': {error}") from None


def _no_log(path: Path) -> InputError:
    example = "SignalID, Timestamp, EventCode and EventParam"
    return InputError(f"'{path}' is not a controller's event log: it needs columns such as {example}")


def _parquet_batches(path: Path) -> Iterator[Batch]:
    with pq.ParquetFile(path) as file:
        titles = file.schema_arrow.names
        chosen = {role: titles[place] for role, place in columns_named(titles, LOG).items()}
        if not all(role in chosen for role in _NEEDED):
            raise _no_log(path)
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(_ROWS, row_groups=[group], columns=list(chosen.values())):
                if empty := [title for title in chosen.values() if batch[title].null_count]:
                    raise InputError(f"'{path}' has rows without a value for {empty[0]}")
                yield {role: batch[title] for role, title in chosen.items()}


def _text_batches(path: Path) -> Iterator[Batch]:
    with ExitStack() as stack:
        file = _unpacked(path, stack)
        encoding = encoding_of(file.read(4))
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, errors="replace")
        top = [text.readline(_LONGEST_LINE).lstrip("\ufeff") for _ in range(_TOP)]
        layout = _layout_of(top, path)
        block = "".join(top[layout.start :])
        while block := block + text.read(_BLOCK) + text.readline(_LONGEST_LINE):
            yield _rows_of(block, layout, path)
            block = ""


def _unpacked(path: Path, stack: ExitStack) -> IO[bytes]:
    file = stack.enter_context(path.open("rb"))
    start = file.peek(8)
    if start.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        members = [one for one in archive.infolist() if not one.is_dir() and "__MACOSX" not in one.filename]
        if len(members) != 1 or members[0].flag_bits & 1:
            raise InputError(f"'{path}' is a workbook, or a locked archive or one of several files; give a log as CSV")
        return stack.enter_context(archive.open(members[0]))
    unpack = next((unpack for mark, unpack in _UNPACKERS.items() if start.startswith(mark)), None)
    return stack.enter_context(unpack(file)) if unpack else file


def _layout_of(lines: Sequence[str], path: Path) -> _Layout:
    """Without a header the columns are the signal, the code and the parameter, with the time anywhere among them."""
    for delimiter in ";\t|,":
        rows = [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
        events = [place for place, row in enumerate(rows) if _is_event(row)]
        headers = [place for place, row in enumerate(rows) if set(_NEEDED) <= columns_named(row, LOG).keys()]
        if headers:
            titles, start = rows[headers[0]], headers[0] + 1
            columns = columns_named(titles, LOG)
            width = max(len(rows[events[0]]) if events else len(titles), max(columns.values()) + 1)
            return _Layout(delimiter, columns, width, start, titles[columns["time"]])
        if events and not any(sum(map(bool, row)) > 2 for row in rows[: events[0]]):
            row = rows[events[0]]
            times = [place for place, cell in enumerate(row) if _TIME.search(cell)]
            time = max(times, key=lambda place: (bool(_CLOCK.search(row[place])), len(row[place])))  # ids are shorter
            others = [place for place, cell in enumerate(row) if cell.strip() and place != time]
            if len(others) <= 3:
                columns = dict(zip(("parameter", "code", "signal"), reversed(others), strict=False))
                return _Layout(delimiter, columns | {"time": time}, len(row), events[0], "")
    raise _no_log(path)


def _is_event(row: Sequence[str]) -> bool:
    return sum(cell.strip().isdigit() for cell in row) >= 2 and any(map(_TIME.search, row))


def _rows_of(block: str, layout: _Layout, path: Path) -> Batch:
    """Empty rows, remarks, and a header that comes again are passed over."""
    broken: list[str] = []

    def on_other_width(row: Any) -> str:
        if _TIME.search(row.text) and row.actual_columns > 1:
            broken.append(row.text)
        return "skip"

    names = {role: str(place) for role, place in layout.columns.items()}
    table = pyarrow.csv.read_csv(
        pa.BufferReader(block.encode()),
        pyarrow.csv.ReadOptions(column_names=list(map(str, range(layout.width))), use_threads=False),
        pyarrow.csv.ParseOptions(delimiter=layout.delimiter, invalid_row_handler=on_other_width),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names.values(), pa.string()), include_columns=list(names.values())
        ),
    )
    if broken:
        raise InputError(f"'{path}': the row '{broken[0][:100]}' does not have the {layout.width} cells of the others")
    time, code = table[names["time"]], table[names["code"]]
    is_empty = pc.and_(pc.equal(time, ""), pc.equal(code, ""))
    is_header = pc.ends_with(time, layout.time_title) if layout.time_title else is_empty
    table = table.filter(pc.invert(pc.or_(is_empty, is_header)))
    return {role: table[name].combine_chunks() for role, name in names.items()}
