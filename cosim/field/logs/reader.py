"""From log files to each signal's events.

Rows may come in any order, so they are first sorted into a scratch file for each signal. Memory then has to hold one
signal, however many the log has.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...files.disk import scratch_folder
from ...files.notes import tell
from ...files.tables import from_text
from ...model.arrays import Ints
from ...model.errors import InputError
from .events import LARGEST, RECORD, Events, Records
from .headers import signal_id
from .sources import Batch, batches
from .timeline import events_of
from .timestamps import BadCell, DayComesFirst, Reading, distinct_values, milliseconds, parsed

MAX_SIGNALS = 5000  # more than any agency runs: the column holds something else
MAX_EVENTS = 50_000_000  # of one signal, about two months, which take some 2 GB to measure


def read_log(paths: Sequence[Path]) -> Iterator[Events]:
    """The signals in the order of their ids."""
    with scratch_folder() as scratch:
        try:
            files = _sort_by_signal(paths, scratch / "month-first", Reading(day_first=False))
        except DayComesFirst:
            files = _sort_by_signal(paths, scratch / "day-first", Reading(day_first=True))
        is_empty = True
        for signal in sorted(files, key=lambda signal: (len(signal), signal)):
            if (events := events_of(signal, np.fromfile(files[signal], RECORD))) is not None:
                is_empty = False
                yield events
        if is_empty:
            raise InputError(f"'{paths[0]}' has no events to measure" if paths else "name at least one event log")


def _sort_by_signal(paths: Sequence[Path], folder: Path, reading: Reading) -> dict[str, Path]:
    """Each signal's file keeps the order of the rows."""
    folder.mkdir()
    files: dict[str, Path] = {}
    for path in paths:
        for batch in batches(path):
            for signal, records in _by_signal(batch, path, reading):
                with files.setdefault(signal, folder / str(len(files))).open("ab") as file:
                    file.write(records.data)
                    held = file.tell() // RECORD.itemsize
                if held > MAX_EVENTS or len(files) > MAX_SIGNALS:
                    limits = f"{MAX_SIGNALS:,} signals or {MAX_EVENTS:,} events a signal"
                    raise InputError(f"'{path}' is past the limit of {limits}; measure it in parts")
    tell(reading.notes())
    return files


def _by_signal(batch: Batch, path: Path, reading: Reading) -> Iterator[tuple[str, Records]]:
    records = np.empty(len(batch["time"]), RECORD)
    if not len(records):
        return
    role = "time"
    try:
        records["time"], records["offset"] = milliseconds(batch["time"], reading)
        for role in ("code", "parameter"):
            records[role] = _numbers(batch[role])
        role = "signal"
        signals, places = distinct_values(batch[role], _signal, "an id") if role in batch else _named_after(path)
    except BadCell as bad:
        row = ",".join(str(column[bad.row].as_py()) for column in batch.values())
        cell = str(batch[role][bad.row].as_py())
        raise InputError(f"'{path}', row '{row[:100]}': the {role} '{cell[:40]}' is not {bad.expected}") from None
    if len(signals) == 1:
        yield signals[0], records
        return
    order = np.argsort(places.astype(np.min_scalar_type(len(signals))), kind="stable")
    yield from zip(signals, np.split(records.take(order), np.cumsum(np.bincount(places))[:-1]), strict=True)


def _named_after(path: Path) -> tuple[list[str], Ints]:
    return [path.name.split(".")[0]], np.empty(0, np.int64)


def _signal(cell: object) -> str:
    if not (signal := signal_id(from_text(str(cell)))):
        raise ValueError(cell)
    return signal


def _numbers(column: pa.Array) -> Ints:
    return parsed(column, _whole, f"a whole number up to {LARGEST}")


def _whole(cell: object) -> int:
    """A vendor's own events may have negative parameters, which are kept as the controller's two bytes."""
    number = float(str(cell))
    if not (abs(number) <= LARGEST and number.is_integer()):
        raise ValueError(cell)
    return int(number) % (LARGEST + 1)
