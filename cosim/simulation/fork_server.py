"""A process that loads the libraries once and forks for each run, since loading them takes longer than a short run.

Not multiprocessing's forkserver, whose children run the caller's own script again unless that guards against it.
"""

import contextlib
import gc
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection, Pipe
from typing import Any

from .children import FreshInterpreter, copy_of_this_process, prepare_for_a_run

_POLL = 0.2  # s between two looks at whether the owner is still there
Work = Callable[[int], None]  # it is told the id of its parent


class ForkServer:
    """It has one child at a time, and stands for that as a `Child`. It ends when it is closed or its owner dies."""

    def __init__(self, load: Callable[[], None]) -> None:
        self._line, far_end = Pipe()
        with far_end:
            number = far_end.fileno()
            self._process = FreshInterpreter(["-m", __name__, str(number)], subprocess.DEVNULL, pass_fds=[number])
        self._line.send(load)
        self._status: int | None = None
        self.pid: Any = None

    def fork(self, work: Work, output: str) -> None:
        """The child appends what it prints to the file `output`. Raises EOFError or OSError if the server has died."""
        self._line.send((work, output))
        self.pid, self._status = self._line.recv(), None

    @property
    def exitcode(self) -> int | None:
        self.join(0)
        return self._status

    def join(self, timeout: float | None = None) -> None:
        try:
            if self._status is None and self._line.poll(timeout):
                self._status = self._line.recv()
        except (EOFError, OSError):
            self._status = -signal.SIGKILL

    def close(self) -> None:
        self._line.close()
        self._process.kill()
        self._process.join()


def _serve(line: Connection) -> None:
    prepare_for_a_run()
    with contextlib.suppress(Exception):  # a run meets the same fault, and reports it
        line.recv()()
    gc.freeze()
    with contextlib.suppress(EOFError, OSError):
        while True:
            child = copy_of_this_process(partial(_start, line, os.getpid(), *line.recv()))
            line.send(child.pid)
            while child.exitcode is None:
                child.join(_POLL)
                if line.poll():
                    raise EOFError  # the owner says nothing while a child runs, so it has gone
            line.send(child.exitcode)
    os._exit(0)  # without waiting for a child, which stops once its parent has gone


def _start(line: Connection, parent: int, work: Work, output: str) -> None:
    line.close()
    log = os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(log, stream)
    if "numpy.random" in sys.modules:
        sys.modules["numpy.random"].seed()  # or all runs would draw the same numbers from it
    work(parent)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
