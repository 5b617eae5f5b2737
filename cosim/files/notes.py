"""Telling the user what was assumed or left out in reading a file. Notes go to the logger `cosim`, which prints them
on standard error unless the program has set logging up."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_told: set[str] = set()
_collecting: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def tell(notes: Iterable[str]) -> None:
    """Each note once, although a command reads its scenario several times."""
    for note in notes:
        if (kept := _collecting.get()) is not None and note not in kept:
            kept.append(note)
        if note not in _told:
            _told.add(note)
            logging.getLogger("cosim").warning("Note: %s", note)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Yield a list that gains the notes of the block, for a report."""
    notes: list[str] = []
    token = _collecting.set(notes)
    try:
        yield notes
    finally:
        _collecting.reset(token)


@contextmanager
def untold() -> Iterator[None]:
    """For reading a scratch copy of what the user has been told about."""
    logger = logging.getLogger("cosim")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def listed(names: Iterable[object], most: int = 8) -> str:
    """The first of the distinct names, and how many more there are."""
    distinct = list(dict.fromkeys(map(str, names)))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest
