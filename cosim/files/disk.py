"""A disk that fills up. Whatever goes wrong after that has this one cause."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import RunError
from .cache import cache_folder

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_LAST_BYTES = 4096  # a block, of which a file system may have a part left when it refuses a write
_SCRATCH = "cosim-"  # starts the names of our temporary folders


class DiskFull(RunError):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.folder = folder

    def __str__(self) -> str:
        folder, temporary = self.folder.absolute(), Path(tempfile.gettempdir())
        if folder.is_relative_to(cache_folder().absolute()):
            return f"the cache folder '{cache_folder()}' is full; make room, or set COSIM_CACHE to another"
        if folder == temporary or str(folder).startswith(str(temporary / _SCRATCH)):
            return f"the temporary folder '{temporary}' is full; make room, or set TMPDIR to another"
        return f"the disk of '{self.folder}' is full; make room, or choose another folder"


def is_no_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def check_room(folder: Path) -> None:
    """After SUMO has written there: it cuts its files short on a full disk, and says nothing."""
    if _is_full(folder):
        raise DiskFull(folder)


@contextmanager
def writing_to(folder: Path | None) -> Iterator[None]:
    """If the block fails for lack of room, name the full folder: this one, the temporary one or the cache. Enter it
    inside whatever cleans the folder up."""
    try:
        yield
    except DiskFull:
        raise
    except Exception as error:
        if folder is not None and _is_full(folder):
            raise DiskFull(folder) from error
        if isinstance(error, OSError) and is_no_room(error):
            raise DiskFull(_folder_of(error, folder)) from error
        raise


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder, which is named if it fills up."""
    with writing_to(None), tempfile.TemporaryDirectory(prefix=_SCRATCH) as name, writing_to(Path(name)):
        yield Path(name)


def _folder_of(error: OSError, written: Path | None) -> Path:
    """A write that fails names no file, and a quota does not show as a full disk."""
    if isinstance(error.filename, str | Path):
        return Path(error.filename).parent
    temporary = Path(tempfile.gettempdir())
    return next(filter(_is_full, (temporary, cache_folder(), Path.cwd())), written or temporary)


def _is_full(folder: Path) -> bool:
    """Of the disk that holds the folder, or would hold it. A read-only one has no room, but is not full."""
    for place in (folder.absolute(), *folder.absolute().parents):
        try:
            usage = shutil.disk_usage(place)
        except OSError:
            continue
        return usage.free < _LAST_BYTES < usage.total and os.access(place, os.W_OK)
    return False
