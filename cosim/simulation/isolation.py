"""Call a function in a process of its own: SUMO can die without a word, and libsumo takes Python with it."""

import contextlib
import faulthandler
import gc
import os
import pickle
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, TypeVar, cast

from ..files.console import tolerate_any_console
from ..files.disk import check_room, writing_to
from ..model.errors import InputError, RunError
from .children import Child, FreshInterpreter, can_be_copied, copy_of_this_process, prepare_for_a_run
from .fork_server import ForkServer
from .stalls import place_in, place_of, report_stalls

_T = TypeVar("_T")
_GRACE = 20.0  # s that an interrupted child gets to close its files
_POLL = 0.2  # s between two looks of either process at the other
_ASLEEP = 5.0  # s between two looks from which the machine has slept, or the processes were suspended


def call_isolated(
    call: Callable[[], _T],
    *,
    timeout: float | None = None,
    output: IO[bytes] | None = None,
    cancelled: Callable[[], bool] | None = None,
    server: ForkServer | None = None,
) -> _T:
    """Return what `call` returns in a fresh process. It must be picklable, such as a `functools.partial`.

    An InputError or RunError is raised again here. Any other exception, a crash or a timeout becomes a RunError.
    The child writes to `output`, or to this process's streams, and stops when this process does or once `cancelled`,
    which is asked five times a second, says so. With an `output`, a `server` spares it the loading of libraries.
    """
    with _exchange_folder() as exchange:
        (exchange / "call").write_bytes(pickle.dumps(call))
        child = _start(exchange, output, server)
        try:
            try:
                cause = _wait(child, timeout, cancelled)
            finally:
                _stop(child, exchange)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(_where_stopped(exchange))
            raise
        if cause:
            raise RunError(cause + _where_stopped(exchange))
        if not (exchange / "answer").is_file():
            check_room(exchange)
            status = child.exitcode or 0
            cause = signal.Signals(-status).name if status < 0 else f"status {status}"
            raise RunError(f"the simulation's process died ({cause})")
        answer, error = pickle.loads((exchange / "answer").read_bytes())
    if error is not None:
        raise error
    return cast(_T, answer)


@contextlib.contextmanager
def _exchange_folder() -> Iterator[Path]:
    """Not a `TemporaryDirectory`, which a copy of this process would remove as it ends."""
    folder = Path(tempfile.mkdtemp(prefix="cosim-"))
    try:
        with writing_to(folder):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _start(exchange: Path, output: IO[bytes] | None, server: ForkServer | None) -> Child:
    if server is not None and output is not None:
        with contextlib.suppress(EOFError, OSError):  # it has died
            server.fork(partial(_serve, exchange), output.name)
            return server
    if output is None and can_be_copied():
        return copy_of_this_process(partial(_serve, exchange, os.getpid()))
    return FreshInterpreter(["-m", __name__, str(exchange), str(os.getpid())], output)


def _wait(child: Child, timeout: float | None, cancelled: Callable[[], bool] | None) -> str:
    """Until the child has ended, or there is a cause to stop it. Time in which the machine slept does not count."""
    awake, looked = 0.0, time.monotonic()
    while child.exitcode is None:
        if timeout is not None and awake > timeout:
            return f"stopped at the time limit of {timeout:g} s"
        if cancelled is not None and cancelled():
            return "the run was cancelled"
        child.join(_POLL if timeout is None else min(_POLL, timeout))
        now = time.monotonic()
        awake += min(now - looked, _ASLEEP)
        looked = now
    return ""


def _stop(child: Child, exchange: Path) -> None:
    try:
        (exchange / "stop").touch()
        child.join(_GRACE)
        if sys.platform != "win32" and child.exitcode is None:
            os.kill(child.pid, signal.SIGUSR1)  # compiled code that never returns still answers this one
            time.sleep(_POLL)
    finally:
        _kill_family(child.pid, ended=child.exitcode is not None)
        child.join()


def _where_stopped(exchange: Path) -> str:
    """As the end of a sentence; nothing if the child was in no step."""
    with contextlib.suppress(OSError):
        return (exchange / "place").read_text(encoding="utf-8")
    with contextlib.suppress(OSError):
        stack = (exchange / "stack").read_text(encoding="utf-8", errors="replace").rpartition("hread 0x")[2]
        if calls := re.findall(r'File "(.*)", line (\d+) in (.*)', stack):
            return " in " + place_in((file, int(line), function) for file, line, function in reversed(calls))
    return ""


def _kill_family(leader: int, ended: bool = False) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
    elif not ended:
        import psutil

        with contextlib.suppress(psutil.Error):
            head = psutil.Process(leader)
            for process in [*head.children(recursive=True), head]:
                with contextlib.suppress(psutil.Error):
                    process.kill()


def _is_alive(parent: int) -> bool:
    if sys.platform != "win32":
        return os.getppid() == parent
    import psutil

    return bool(psutil.pid_exists(parent))


def _follow_parent(exchange: Path, parent: int) -> None:
    """It looks instead of waiting on a pipe: on Windows, a read that blocks also blocks the loading of libraries."""
    while _is_alive(parent) and not (exchange / "stop").exists():
        time.sleep(_POLL)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)  # which ends a sleep or a wait there
    time.sleep(_GRACE + _ASLEEP)  # a parent that lives is first
    _kill_family(os.getpid())


def _serve(exchange: Path, parent: int) -> None:
    prepare_for_a_run()
    tolerate_any_console()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if sys.platform != "win32":
        faulthandler.register(signal.SIGUSR1, os.open(exchange / "stack", os.O_WRONLY | os.O_CREAT))
    threading.Thread(target=report_stalls, daemon=True).start()
    outcome: tuple[object, BaseException | None]
    try:
        threading.Thread(target=_follow_parent, args=(exchange, parent), daemon=True).start()
        with writing_to(None):
            outcome = (pickle.loads((exchange / "call").read_bytes())(), None)
    except (InputError, RunError) as error:
        outcome = (None, error)
    except KeyboardInterrupt as interrupt:
        (exchange / "place").write_text(place_of(interrupt), encoding="utf-8", errors="replace")
        outcome = (None, RunError("the run was interrupted"))
    except (Exception, SystemExit):
        outcome = (None, RunError(f"the run failed.\n{traceback.format_exc().rstrip()}"))
    with contextlib.suppress(OSError):  # the parent finds the full disk
        (exchange / "answer").write_bytes(pickle.dumps(outcome))
    gc.freeze()  # spares the exit a search through all that the libraries have loaded


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
