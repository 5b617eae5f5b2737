"""What the cells of a detector table mean."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ...files.notes import listed, tell
from ...files.sheets import readings_of
from ...files.tables import from_text
from ...model.errors import InputError
from ..counts.clock import date_in
from ..counts.dates import possible_days
from ..counts.words import movement_named
from .detector_files import Row, detector_rows
from .detectors import FOOT, MPH, Detector, Function
from .events import DAY, LARGEST, clock_time
from .headers import plain, signal_id

_KMH = 1 / 3.6  # m/s
_FUNCTIONS: dict[Function, tuple[str, ...]] = {  # with Utah DOT's abbreviations and numbers
    "advance": ("advance", "advanced", "advancecount", "advancedcount", "ac", "2"),
    "presence": ("presence", "stopbarpresence", "sbp", "6"),
    "count": ("count", "stopbarcount", "lanecount", "lanebylanecount", "llc", "4"),
    "other": ("yellowred", "yra", "lls", "as", "advancespeed", "basic", "other", "1", "3", "5", ""),
}
_BOUNDS = {"1": "NB", "2": "SB", "3": "EB", "4": "WB"}  # in that database
_TURNS = {"1": "T", "2": "R", "3": "L", "4": "T", "5": "T", "TR": "T", "TL": "T"}
_DATES = ("date added", "date disabled")
_EMPTY = ("", "NULL", "NA", "N/A", "NAN", "NAT", "-")
_YES, _NO = ("TRUE", "YES", "Y", "X", "1", "1.0"), ("FALSE", "NO", "N", "0", "0.0")
# Far beyond any street's, so that 350.000 ft can only be 350.
_LARGEST = {
    "distance in feet": 5000,
    "distance in metres": 1500,
    "speed in mph": 150,
    "speed in km/h": 250,
    "latency": 100,
}


def read_detectors(paths: Sequence[Path]) -> list[Detector]:
    """Of all signals and times; `of_signal` chooses among them."""
    rows = list(detector_rows(paths))
    known = {word for words in _FUNCTIONS.values() for word in words}
    if strange := [row.cells["function"] for row in rows if known.isdisjoint(_function_words(row))]:
        tell(
            [f"detectors of these functions only count, as they are not Advance, Presence or Count: {listed(strange)}"]
        )
    days = _days(rows)
    return [detector for row in rows for detector in _detectors(row, days)]


def _function_words(row: Row) -> set[str]:
    return {plain(word) for word in re.split("[/,;+]", row.cells["function"])}


def _detectors(row: Row, days: Mapping[str, int]) -> Iterator[Detector]:
    """One for each function of a row."""
    words = _function_words(row)
    functions: list[Function] = [own for own, names in _FUNCTIONS.items() if own != "other" and words & set(names)]
    direction, turn = row.cells.get("direction", ""), row.cells.get("turn", "").upper()
    if phase := _whole_number(row, "phase"):
        is_on_overlap = _is_set(row, "overlap")
    else:
        phase, is_on_overlap = _whole_number(row, "permissive phase"), _is_set(row, "permissive overlap")
    for function in functions or ["other"]:
        yield Detector(
            signal=signal_id(from_text(row.cells.get("signal", ""))),
            channel=_whole_number(row, "channel"),
            phase=0 if is_on_overlap else phase,
            function=function,
            setback=_number(row, "distance in feet") * FOOT or _number(row, "distance in metres"),
            speed=_number(row, "speed in mph") * MPH or _number(row, "speed in km/h") * _KMH,
            latency=_number(row, "latency"),
            movement=movement_named(f"{_BOUNDS.get(direction, direction)} {_TURNS.get(turn, turn)}") or "",
            overlap=phase if is_on_overlap else 0,
            added=days.get(row.cells.get("date added", "")),
            disabled=_disabled(row, days),
        )


def _number(row: Row, role: str) -> float:
    """0 if the cell is empty."""
    text = row.cells.get(role, "")
    if text.upper() in _EMPTY:
        return 0.0
    readings = [value for value in readings_of(text) if value <= _LARGEST[role]]
    if not readings:
        raise InputError(f"{row.where}: the {role} '{text}' is not a number from 0 to {_LARGEST[role]}")
    if len(readings) > 1 and not (row.has_comma_between and "," in text):
        meanings = f"{readings[1]:g} or {readings[0]:g}"
        raise InputError(f"{row.where}: the {role} '{text}' may mean {meanings}; write it without a thousands mark")
    return readings[-1]


def _whole_number(row: Row, role: str) -> int:
    text = row.cells.get(role, "")
    if text.upper() in _EMPTY:
        return 0
    number = min(readings_of(text), default=None)
    if number is None or number > LARGEST or not number.is_integer():
        raise InputError(f"{row.where}: the {role} '{text}' is not a whole number of 0 or more")
    return int(number)


def _is_set(row: Row, role: str) -> bool:
    return row.cells.get(role, "").upper() not in (*_EMPTY, *_NO)


def _days(rows: Sequence[Row]) -> dict[str, int]:
    """The midnight of each date in the table, in ms. A year such as 1900 is a database's word for no date."""
    cells = {row.cells[role] for row in rows for role in _DATES if _is_set(row, role)}
    written = {cell: date_in(cell) or cell for cell in sorted(cells) if cell.upper() not in _YES}
    together = possible_days(set(written.values()))
    days, unclear = {}, []
    for cell, date in written.items():
        readings = [one[date] for one in together or possible_days([date])]
        if len(set(readings)) > 1 and "." not in date:
            unclear.append(cell)
        if readings:
            days[cell] = clock_time(str(readings[-1 if "." in date else 0]))
    if unclear:
        tell([f"these dates of the detector table are read with the month first: {listed(unclear)}"])
    if unread := written.keys() - days.keys():
        tell([f"these dates of the detector table are not used; write them as 2024-05-13: {listed(sorted(unread))}"])
    return {cell: day for cell, day in days.items() if day > 0}


def _disabled(row: Row, days: Mapping[str, int]) -> int | None:
    """The end of its last day. The column may also say just yes or no."""
    cell = row.cells.get("date disabled", "")
    if cell.upper() in _YES:
        return 0
    return days[cell] + DAY if cell in days else None
