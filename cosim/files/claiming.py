"""Keeping other simulations and studies out of a folder while one writes to it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import locket

from ..model.errors import InputError

LOCK = ".lock"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and take it away again if it stays empty. The system drops the claim of a process
    that dies."""
    place = folder.resolve()
    is_new = not place.exists()
    with ExitStack() as held:
        try:
            place.mkdir(parents=True, exist_ok=True)
            lock = locket.lock_file(place / LOCK, timeout=0)
            lock.acquire()
        except locket.LockError:
            advice = "close that one, or choose another --out"
            raise InputError(f"'{folder}' is in use: another cosim is working in it; {advice}") from None
        except OSError as error:
            if error.filename:  # otherwise it is a file system without locks
                raise InputError(f"cannot write to '{folder}': {error.strerror}") from None
            held.callback(_tidy, place, is_new)
        else:
            held.callback(_tidy, place, is_new)
            held.callback(lock.release)
        yield


def _tidy(folder: Path, is_new: bool) -> None:
    with suppress(OSError):
        (folder / LOCK).unlink()
        if is_new:
            folder.rmdir()
