"""A disk that fills up. Whatever goes wrong after that has this one cause."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir

from ..model.errors import RunError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_LAST_BYTES = 16_384  # a few blocks, which a file system may have left when it has refused a write


class DiskFull(RunError):
    pass


def is_full(folder: Path) -> bool:
    """Of the disk that holds the folder, or would hold it."""
    for place in (folder.absolute(), *folder.absolute().parents):
        try:
            usage = shutil.disk_usage(place)
        except OSError:
            continue
        return usage.free < _LAST_BYTES < usage.total  # some network drives state no size
    return False


def is_no_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def disk_full(folder: Path) -> DiskFull:
    if folder.name.startswith("cosim-") and folder.parent == Path(gettempdir()):
        return DiskFull(f"the temporary folder '{folder.parent}' is full; make room, or set TMPDIR to another")
    return DiskFull(f"the disk of '{folder}' is full; make room, or choose another folder")


def check_room(folder: Path) -> None:
    """After SUMO has written there: it cuts its files short on a full disk, and says nothing."""
    if is_full(folder):
        raise disk_full(folder)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Name the folder if the block fails for lack of room there. Enter it inside whatever cleans the folder up."""
    try:
        yield
    except DiskFull:
        raise
    except Exception as error:
        if is_no_room(error) or is_full(folder):
            raise disk_full(folder) from error
        raise
