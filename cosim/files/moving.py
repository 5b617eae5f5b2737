"""Moving a file into place. Windows refuses that while any other program has either file open."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import InputError
from .disk import writing_to

_TRIES, _PAUSE = 20, 0.1  # and s between them: a reader or a virus scanner lets go within moments


def move(source: Path, target: Path) -> None:
    """In one step, over a file that is there."""
    for _ in range(_TRIES - 1):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(_PAUSE)
        else:
            return
    source.replace(target)


@contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a hidden file that takes the place of `path` once it is whole."""
    partial = path.with_name(f".{path.stem}.partial{path.suffix}")  # some writers tell the format from the ending
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"'{path}' is not a regular file; choose another --out")
        if path.exists() and path.stat().st_size and not overwrite:
            raise InputError(f"'{path}' exists; choose another --out, or pass --overwrite")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None
    try:
        with writing_to(path.parent):
            yield partial
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)
