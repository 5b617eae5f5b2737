"""Starting the process of an isolated call, in a group of its own: Ctrl-C then reaches it once, through its parent, and
never reaches its SUMO."""

import contextlib
import gc
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from multiprocessing.process import BaseProcess
from typing import IO, Any, Protocol

# New objects between two runs of the garbage collector. At Python's 700 it runs in every step of a busy net, and often
# through all that the libraries have loaded.
_YOUNG_OBJECTS = 100_000


class Child(Protocol):
    """As much of `multiprocessing.Process` as is needed."""

    @property
    def pid(self) -> Any: ...
    @property
    def exitcode(self) -> int | None: ...
    def join(self, timeout: float | None = None) -> None: ...


class FreshInterpreter(subprocess.Popen[bytes]):
    """Not multiprocessing's spawn, which would run the caller's own script again unless that guards against it."""

    def __init__(self, arguments: Sequence[str], output: IO[bytes] | int | None, pass_fds: Sequence[int] = ()) -> None:
        group: dict[str, Any] = {"start_new_session": True, "pass_fds": pass_fds}
        if sys.platform == "win32":
            group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        command = [sys.executable, "-P", *arguments]
        super().__init__(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **group)

    @property
    def exitcode(self) -> int | None:
        return self.poll()

    def join(self, timeout: float | None = None) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(timeout)


def prepare_for_a_run() -> None:
    """In the child, before it loads any library."""
    gc.set_threshold(_YOUNG_OBJECTS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a run's matrices are tiny, and idle threads spin


def can_be_copied() -> bool:
    """Whether this process is still as good as a fresh one, with no threads, NumPy's own included."""
    return sys.platform == "linux" and threading.active_count() == 1 and "numpy" not in sys.modules


def copy_of_this_process(work: Callable[[], None]) -> BaseProcess:
    """A fork that runs `work`. It need not load again what the command line has loaded."""
    process = multiprocessing.get_context("fork").Process(target=_live, args=(work,))
    process.start()
    return process


def _live(work: Callable[[], None]) -> None:
    import ctypes

    os.setsid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    multiprocessing.set_start_method(None, force=True)  # a controller may choose its own
    if not sys.flags.safe_path:
        del sys.path[0]
    work()
    ctypes.pythonapi.Py_Exit(0)  # multiprocessing skips Python's orderly end, which closes the user's files
