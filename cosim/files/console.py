"""Printing where the output has a Windows code page or plain ASCII, or is a pipe whose reader has left."""

import codecs
import contextlib
import errno
import io
import os
import stat
import sys
from typing import Any, TextIO

_NEAREST = str.maketrans({"−": "-", "–": "-", "±": "+-", "×": "x", "≤": "<=", "≥": ">=", "²": "2", "…": "..."})


def tolerate_any_console() -> None:
    """A character that the output lacks becomes the nearest one that it has, and is no error. What nobody reads any
    more, as after `| head`, is dropped, and the work goes on."""
    codecs.register_error("cosim-nearest", _nearest)
    sys.stdout, sys.stderr = _tolerant(sys.stdout), _tolerant(sys.stderr)


def _tolerant(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="cosim-nearest")
    with contextlib.suppress(OSError):  # it is no file
        if stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            return io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)
    return stream


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                raise
            return len(data)


def _nearest(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return lacking.translate(_NEAREST).encode("ascii", "replace").decode(), error.end
