"""Starting the process of an isolated call, in a group of its own: Ctrl-C then reaches it once, through its parent, and
never reaches its SUMO."""

import os
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import IO, NoReturn, Protocol

_GLANCE = 0.01  # s between two looks at whether a copy has ended


class Child(Protocol):
    """As much of `subprocess.Popen` as is needed."""

    @property
    def pid(self) -> int: ...
    def poll(self) -> int | None: ...
    def wait(self, timeout: float | None = None) -> int: ...


def fresh_interpreter(arguments: Sequence[str], output: IO[bytes] | None) -> Child:
    command = [sys.executable, "-P", *arguments]
    if sys.platform == "win32":
        apart = subprocess.CREATE_NEW_PROCESS_GROUP
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, creationflags=apart)
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True)


def can_be_copied() -> bool:
    """Whether this process is still as good as a fresh one, with no threads, NumPy's own included."""
    return sys.platform == "linux" and threading.active_count() == 1 and "numpy" not in sys.modules


class Copy:
    """A fork of this process that runs `work`. It need not load again what the command line has loaded."""

    def __init__(self, work: Callable[[], None]) -> None:
        sys.stdout.flush()
        sys.stderr.flush()
        self._status: int | None = None
        self.pid = os.fork()
        if not self.pid:
            _live(work)

    def poll(self) -> int | None:
        if self._status is None:
            ended, status = os.waitpid(self.pid, os.WNOHANG)
            if ended:
                self._status = os.waitstatus_to_exitcode(status)
        return self._status

    def wait(self, timeout: float | None = None) -> int:
        started = time.monotonic()
        while (status := self.poll()) is None:
            if timeout is not None and time.monotonic() - started > timeout:
                raise subprocess.TimeoutExpired("cosim", timeout)
            time.sleep(_GLANCE)
        return status


def _live(work: Callable[[], None]) -> NoReturn:
    """It must not return into its parent's code. Python still shuts down in order, which closes the user's files."""
    try:
        import ctypes

        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        if not sys.flags.safe_path:
            del sys.path[0]
        work()
        ctypes.pythonapi.Py_Exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)
